"""What the files for deployment say, where that cannot be tried."""

import re
from importlib.metadata import requires

from packaging.requirements import Requirement

from tests.support import ROOT


def lines(name):
    return re.findall(r"(?m)^[^#\s].*", (ROOT / name).read_text())


def test_the_requirements_are_the_packages_own_but_for_pyspark():
    own = {Requirement(one) for one in requires("hlp-spark") if "extra ==" not in one}
    listed = set(map(Requirement, lines("conf/requirements.txt")))
    assert listed == {one for one in own if one.name != "pyspark"}


def test_the_image_keeps_sparks_entry_point():
    assert not [line for line in lines("Dockerfile") if line.startswith("ENTRYPOINT")]


def test_the_clusters_sizes_leave_the_number_of_executors_to_the_site():
    assert not re.search("dynamicAllocation|instances", "".join(lines("conf/cluster.conf")))
