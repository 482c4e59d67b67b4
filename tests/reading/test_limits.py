"""Input past a limit is refused in little memory, wherever in the file it passes the limit."""

import gzip
import subprocess
import sys

import pytest

from hlp_spark import InputError
from hlp_spark.reading.text import decoding

MIB = 1 << 20
CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
from hlp_spark.cli.main import main
main()
"""


def with_endless_line(start):
    return gzip.compress(start.encode()) + gzip.compress(b"1" * 8 * MIB) * 150


@pytest.mark.integration
@pytest.mark.skipif(sys.platform != "linux", reason="The cap is Linux's")
@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        (
            "a.mtx",
            f"%%MatrixMarket matrix coordinate pattern general\n{10**12} {10**12} 1\n1 2\n",
            "100,000,000",
        ),
        ("a.csv.gz", "1234567,7654321\n" * 100_000, "a line of over 32 MiB"),
        ("a.graph.gz", "2000000 0\n" + "\n" * 1_500_000, "a line of over 32 MiB"),
    ],
    ids=["Matrix Market", "CSV", "METIS"],
)
def test_refusal_under_a_cap(save, tmp_path, name, start, message):
    path = save(with_endless_line(start) if name.endswith(".gz") else start, name)
    command = [sys.executable, "-c", CAPPED, "run", path, tmp_path / "out"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, message in ran.stderr) == (2, True), ran.stderr


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_no_back_end_is_given_an_endless_line(read, monkeypatch, pack):
    monkeypatch.setattr(decoding, "ENDLESS_LINE", 3 * MIB)
    content = pack(b"1234567,7654321\n" * 100_000 + b"1" * 5 * MIB)
    with pytest.raises(InputError, match="a line of over 3 MiB"):
        read(content, "edges.gz" if pack is gzip.compress else "edges")
