"""Parts on a server, most of which the driver does not open, read as they do from a local disk."""

import bz2
import gzip
import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hlp_spark import InputError
from hlp_spark.backends.paths import locate
from hlp_spark.backends.spark.hadoop import HadoopLocation
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.source import ReadOptions
from hlp_spark.reading.text import decoding
from tests.support import rows_of

SERVER = "viewfs://parts/data"
KINDS = {"header": "src,dst\n{},{}\n", "plain": "{},{}\n", "json": '{{"src": {}, "dst": {}}}\n'}
USUAL = [(number, number + 1) for number in range(6)]
ODD = (70, 80)


@pytest.fixture
def opened(configure, monkeypatch, tmp_path):
    """The names of the files that the driver opens. Hadoop's viewfs is the server."""
    configure("fs.viewfs.mounttable.parts.link./data", f"file://{tmp_path}")
    configure("fs.viewfs.impl.disable.cache", "true")
    monkeypatch.setattr(decoding, "OPENED_PARTS", 2)
    names, open = set(), HadoopLocation.open
    monkeypatch.setattr(HadoopLocation, "open", lambda self: names.add(self.name) or open(self))
    return names


@pytest.fixture
def read_parts(save, on_spark, opened):
    def read_parts(kind, name, content, *, skip=False):
        for row in USUAL:
            save(KINDS[kind].format(*row), f"g/day={row[0] % 2} 50%/part-{row[0]}")
        save(content, f"g/day=2/{name}")
        files = GraphFiles(f"{SERVER}/g", None, ReadOptions(Columns()), on_spark.session)
        return sorted(rows_of(files.read(on_spark, InputReport(skip)).edges))

    return read_parts


@pytest.mark.parametrize("kind", KINDS)
def test_parts_that_are_alike_stay_unopened(read_parts, opened, kind):
    packed = gzip.compress(KINDS[kind].format(*ODD).encode())
    assert read_parts(kind, "last.gz", packed) == [*USUAL, ODD]
    assert opened == {"part-0", "part-2"}


@pytest.mark.parametrize(
    ("kind", "name", "content"),
    [
        ("header", "last", "dst,src\n80,70\n"),
        ("header", "last", "note,src,dst\nx,70,80\n"),
        ("header", "last", "src,dst\n70,80\n".encode("utf-16")),
        ("plain", "last", "70,80".encode("utf-16")),
        ("plain", "last", gzip.compress(b"70,80\n")),
        ("plain", "last.gz", "70,80\n"),
        ("plain", "last.bz2", "70,80\n"),
        ("plain", "last.bz2", bz2.compress(b"70,80\n")),
        ("json", "last", KINDS["json"].format(*ODD).encode("utf-16")),
    ],
    ids=range(9),
)
@pytest.mark.integration
def test_a_part_that_differs_is_read_in_its_own_way(read_parts, opened, kind, name, content):
    assert read_parts(kind, name, content, skip=True) == [*USUAL, ODD]
    assert opened == {"part-0", "part-2", name}


@pytest.mark.parametrize("content", ["", "\n\n", "src,dst\n"])
def test_a_part_without_rows(read_parts, content):
    assert read_parts("header", "last", content) == USUAL


def test_a_value_that_spans_lines_in_a_later_part(read_parts):
    rows = read_parts("header", "last", 'src,dst\n"a\nb",c\n')
    assert rows == [*((str(src), str(dst)) for src, dst in USUAL), ("a\nb", "c")]


def parquet_bytes():
    pq.write_table(pa.table({"src": [70], "dst": [80]}), written := io.BytesIO())
    return written.getvalue()


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("header", "from,to\n70,80\n", "day=2/last lacks the header 'src,dst'"),
        ("header", "70,80\n", "day=2/last lacks the header 'src,dst'"),
        ("plain", parquet_bytes(), "day=2/last is Parquet"),
    ],
    ids=range(3),
)
def test_a_part_that_does_not_belong_is_named(read_parts, kind, content, message):
    with pytest.raises(InputError, match=message):
        read_parts(kind, "last", content, skip=True)


@pytest.mark.usefixtures("opened")
@pytest.mark.parametrize("name", ["plain", "a; isDirectory=true; {path=b", "line\nbreak é"])
def test_a_listing_has_names_kinds_and_sizes(save, spark, name):
    save("abc", f"g/{name}")
    save("", "g/z/empty")
    file, folder = locate(f"{SERVER}/g", spark).children()
    assert (file.name, file.is_folder(), file.size(), file.read_text()) == (name, False, 3, "abc")
    assert (folder.uri, folder.is_folder()) == (f"{SERVER}/g/z", True)
