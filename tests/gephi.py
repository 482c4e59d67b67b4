import subprocess
from pathlib import Path

from tests.support import ROOT


def through_gephi(folder, *files):
    """Have Gephi export the first file to the others, as GML, GraphML, Pajek and GEXF."""
    jars = ROOT / "build" / "test-jars" / "gephi"
    artifact = "-Dartifact=org.gephi:gephi-toolkit:0.10.1:jar:all"
    fetch = ["mvn", "--quiet", "--batch-mode", "dependency:copy", artifact]
    subprocess.run([*fetch, f"-DoutputDirectory={jars}"], cwd=folder, check=True)
    java = ["java", "-Djava.awt.headless=true", "-Dfile.encoding=UTF-8", "-cp", f"{jars}/*"]
    program = Path(__file__).with_name("GephiExport.java")
    subprocess.run([*java, program, *files], cwd=folder, check=True)
