import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile

import pytest

from hlp_spark import InputError
from hlp_spark.reading.files import archives, unpacking
from tests.reading.packing import parquet, tarred, zipped, zstandard

ROWS = [(1, 2), (2, 3)]
CSV = b"1,2\n2,3\n"
PACKERS = {
    "zip": zipped,
    "tar": tarred,
    "tar.gz": lambda members: gzip.compress(tarred(members)),
    "tar.xz": lambda members: lzma.compress(tarred(members)),
    "tar.zst": lambda members: zstandard(tarred(members)),
}


@pytest.mark.parametrize("kind", PACKERS)
def test_one_graph_and_a_readme(read, warnings, kind):
    members = {"g/README": "9 9", "g/edges.csv": CSV, "__MACOSX/g/._edges.csv": b"\0"}
    assert read(PACKERS[kind](members))[0] == ROWS
    assert warnings == []


@pytest.mark.parametrize(
    "members",
    [
        {"e.parquet": parquet(src=[1, 2], dst=[2, 3]), "readme.html": ""},
        {"src=1/part-0": parquet(dst=[2]), "src=2/part-0": parquet(dst=[3]), "_SUCCESS": ""},
        {"part-0.csv": "1,2\n", "part-1.csv.gz": gzip.compress(b"2,3\n")},
        {"g.mtx": "3 3 2\n1 2\n2 3\n"},
    ],
    ids=range(4),
)
def test_any_format_may_be_inside(read, members):
    assert read(zipped(members))[0] == ROWS


def test_a_file_beside_the_graph_is_named(read, warnings):
    assert read(tarred({"meta.g": "name: g", "out.g": CSV}))[0] == ROWS
    assert "'meta.g' in" in warnings[0]


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_a_members_name_is_never_a_path(read, tmp_path, kind):
    for name in (f"{tmp_path}/made.csv", f"../../../../../../..{tmp_path}/made.csv"):
        assert read(PACKERS[kind]({name: CSV}))[0] == ROWS
    assert not (tmp_path / "made.csv").exists()


def test_a_link_is_not_followed(check, save):
    link, saved = tarfile.TarInfo("edges.csv"), io.BytesIO()
    link.type, link.linkname = tarfile.SYMTYPE, save(CSV, "outside.csv")
    with tarfile.open(fileobj=saved, mode="w") as archive:
        archive.addfile(link)
    with pytest.raises(InputError, match="holds no data file"):
        check(saved.getvalue())


def test_zstandard_in_several_frames(read):
    assert read(zstandard(CSV[:5]) + zstandard(CSV[5:]), "edges.csv.zst")[0] == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), "could be the graph:\n  'a.csv'\n  'b.csv'"),
        (zipped({"[Content_Types].xml": "", "xl/sheet1.xml": ""}), "other than an Excel workbook"),
        (zipped({"a.zip": zipped({"a.csv": CSV})}), "or in another"),
        (zipped({"_delta_log/0.json": "", "part-0": ""}), "holds a table"),
        (zipped({"a.csv": CSV})[:-9], "cut short or damaged"),
        (tarred({"a.csv": CSV * 200})[:1000], "cut short or damaged"),
        (tarred({"part-0": CSV, "part-1": CSV}).replace(b"part-1", b"part-2"), "damaged"),
        (zstandard(CSV * 9)[:-3], "cut short or damaged"),
    ],
    ids=range(8),
)
def test_what_is_refused(check, content, message):
    with pytest.raises(InputError, match=message):
        check(content)


@pytest.mark.parametrize("kind", [*PACKERS, "zst"])
def test_the_limit_on_the_unpacked_size(check, monkeypatch, kind):
    content = zstandard(CSV * 2000) if kind == "zst" else PACKERS[kind]({"a.csv": CSV * 2000})
    monkeypatch.setattr(unpacking, "MOST_UNPACKED_BYTES", len(CSV) * 2000)
    check(content)
    monkeypatch.setattr(unpacking, "MOST_UNPACKED_BYTES", len(CSV) * 2000 - 1)
    with pytest.raises(InputError, match="too much to unpack on the driver"):
        check(content)


def test_the_limit_on_members(check, monkeypatch):
    monkeypatch.setattr(archives, "MOST_MEMBERS", 2)
    with pytest.raises(InputError, match="over 2 members"):
        check(tarred({f"part-{number}": CSV for number in range(3)}))


def bomb(kind, path):
    """Write a small file that unpacks to 2 GiB."""
    block, blocks = CSV * 2**20, 256
    if kind == "zip":
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open("a.csv", "w", force_zip64=True) as member,
        ):
            member.writelines([block] * blocks)
        return
    header = tarfile.TarInfo("a.csv")
    header.size, header.type = len(block) * blocks, b"x" if kind == "tar header" else b"0"
    start = b"" if kind == "zst" else zstandard(header.tobuf())
    path.write_bytes(start + zstandard(block) * blocks)


@pytest.mark.integration
@pytest.mark.skipif(sys.platform != "linux", reason="The cap is Linux's")
@pytest.mark.parametrize("kind", ["zip", "tar", "tar header", "zst"])
def test_a_file_past_the_limit_is_refused_in_little_memory(tmp_path, kind):
    bomb(kind, tmp_path / "edges")
    capped = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9)); "
    capped += "from hlp_spark.cli.main import main; main()"
    arguments = [sys.executable, "-c", capped, "run", tmp_path / "edges", tmp_path / "out"]
    ran = subprocess.run(arguments, capture_output=True, text=True)
    assert ran.returncode == 2, ran.stderr
    assert ("header is too large" if kind == "tar header" else "over 1 GiB") in ran.stderr
