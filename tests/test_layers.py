"""Each part of the package imports only from those that docs/development.md draws below it."""

import re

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
