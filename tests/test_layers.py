"""Each part of the package imports only from those that docs/development.md draws below it."""

import ast
import re
import subprocess
import sys

from tests.support import ROOT

PACKAGE = ROOT / "hlp_spark"


def imports(folder, package):
    """Yield (importing part, imported part) among a folder's modules and subfolders."""
    pattern = rf"^\s*from {package}(?:\.(\w+)| import (\w+))"
    for file in folder.rglob("*.py"):
        part = file.relative_to(folder).parts[0].removesuffix(".py")
        for found in re.findall(pattern, file.read_text(), re.MULTILINE):
            if (other := "".join(found)) != part and not part.startswith("__"):
                yield part, other


def test_the_package_follows_the_drawing():
    drawing = (ROOT / "docs" / "development.md").read_text().split("```\n")[1]
    rows = [line[:34].split() for line in drawing.splitlines()]
    depth = {name.strip("/"): number for number, row in enumerate(rows) for name in row}
    found = set(imports(PACKAGE, "hlp_spark"))
    assert len(found) > 30
    assert [pair for pair in found if depth[pair[0]] >= depth[pair[1]]] == []


def test_the_engines_import_one_way():
    order = [
        "auto",
        "choice",
        "footprint",
        "joins",
        "reopened",
        "stored",
        "blocks",
        "driver",
        "kernel",
    ]
    found = set(imports(PACKAGE / "engines", r"hlp_spark\.engines"))
    assert {part for pair in found for part in pair} == set(order)
    assert [pair for pair in found if order.index(pair[0]) > order.index(pair[1])] == []
    assert [other for part, other in found if part == "joins"] == ["stored"]


def test_few_files_import_pyspark_and_none_of_the_algorithm_or_the_kernel():
    found = [
        file.relative_to(PACKAGE).as_posix()
        for file in PACKAGE.rglob("*.py")
        if re.search(r"^\s*(from|import) (pyspark|py4j)", file.read_text(), re.MULTILINE)
    ]
    assert 10 < len(found) <= 40
    free = ("algorithm/", "engines/kernel/", "engines/driver/", "compiled/", "cleaning/", "update/")
    assert [name for name in found if name.startswith(free)] == []


def test_the_executors_need_only_the_kernels_packages():
    code = "import sys, hlp_spark.engines.blocks.tasks, hlp_spark.engines.kernel.graph as _\n"
    code += "import hlp_spark.engines.kernel.edge_chunks; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert {"numba", "narwhals", "click", "rich", "networkx"}.intersection(loaded) == {"numba"}


def test_every_module_and_class_says_what_it_is_for():
    nodes = [(file, ast.parse(file.read_text())) for file in PACKAGE.rglob("*.py")]
    assert [
        (file.name, getattr(node, "name", ""))
        for file, module in nodes
        for node in ast.walk(module)
        if isinstance(node, ast.Module | ast.ClassDef) and not ast.get_docstring(node)
    ] == []
