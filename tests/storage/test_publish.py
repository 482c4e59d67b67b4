import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

import pytest

from hlp_spark import InputError
from hlp_spark.backends.locations import LocalLocation, Location
from hlp_spark.storage import claim
from hlp_spark.storage.publish import readable, staged
from hlp_spark.storage.stage import Stage
from tests.storage.test_result import VERSION_1

CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir")


def publish(output, *, overwrite=True, inputs=(), meanwhile=lambda: None):
    inputs = [LocalLocation(path) for path in inputs]
    with staged(LocalLocation(output), overwrite=overwrite, inputs=inputs) as stage:
        (stage.result / "new").write_text("")
        (stage.result / "manifest.json").write_text("new")
        meanwhile()


def listing(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def contents(folder):
    return {
        name: (folder / name).is_dir() or (folder / name).read_bytes() for name in listing(folder)
    }


@pytest.fixture
def earlier(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "out")


def test_overwrite_replaces_the_whole_result(earlier, tmp_path):
    publish(earlier)
    assert listing(tmp_path) == ["out", "out/manifest.json", "out/new"]


def test_an_empty_folder_is_free(tmp_path):
    (tmp_path / "out").mkdir()
    publish(tmp_path / "out", overwrite=False)
    assert listing(tmp_path) == ["out", "out/manifest.json", "out/new"]


def test_a_link_stays_a_link(earlier, tmp_path):
    (tmp_path / "latest").symlink_to(earlier)
    publish(tmp_path / "latest")
    assert (tmp_path / "latest").is_symlink()
    assert listing(earlier) == ["manifest.json", "new"]


@pytest.mark.parametrize("output", ["out", "new/parents/out"])
def test_a_failed_run_changes_nothing(earlier, tmp_path, output):
    before = listing(tmp_path)
    with pytest.raises(ZeroDivisionError):
        publish(tmp_path / output, meanwhile=lambda: 1 / 0)
    assert listing(tmp_path) == before


def test_a_failed_move_restores_the_earlier_result(earlier, monkeypatch):
    before, rename = listing(earlier), LocalLocation.rename

    def failing(self, target):
        if self.name == "result":
            raise OSError("disk trouble")
        rename(self, target)

    monkeypatch.setattr(LocalLocation, "swap", Location.swap)
    monkeypatch.setattr(LocalLocation, "rename", failing)
    with pytest.raises(OSError, match="disk trouble"):
        publish(earlier)
    assert listing(earlier) == before


@pytest.fixture(params=["lock", "lease"])
def claims(request, monkeypatch):
    if request.param == "lease":
        monkeypatch.setattr(claim, "_lock", lambda *_: None)
        monkeypatch.setattr(claim, "SECONDS_PER_BEAT", 0.5)


@pytest.mark.usefixtures("claims")
def test_of_two_runs_the_later_one_fails(tmp_path):
    def rival():
        with pytest.raises(InputError, match="Another run is writing"):
            publish(tmp_path / "out")

    publish(tmp_path / "out", meanwhile=rival)
    assert listing(tmp_path) == ["out", "out/manifest.json", "out/new"]


@pytest.mark.parametrize("claims", ["lease"], indirect=True)
@pytest.mark.usefixtures("claims")
def test_a_silent_run_is_taken_for_dead_and_publishes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(claim._Lease, "_beat", lambda self: None)
    with pytest.raises(InputError, match="Another run is writing"):
        publish(tmp_path / "out", meanwhile=lambda: publish(tmp_path / "out"))
    assert listing(tmp_path) == ["out", "out/manifest.json", "out/new"]


@pytest.fixture
def machines(tmp_path, monkeypatch):
    """A folder, and two FUSE mounts of it. As on NFS, a lock on one does not reach the others."""
    monkeypatch.setattr(claim, "SECONDS_PER_BEAT", 0.5)
    disk, *mounts = folders = [tmp_path / name for name in ("disk", "one", "other")]
    with ExitStack() as stack:
        for folder in folders:
            folder.mkdir()
        for mount in mounts:
            uncached = "-o", "attr_timeout=0,entry_timeout=0"
            if not shutil.which("bindfs") or subprocess.call(["bindfs", *uncached, disk, mount]):
                pytest.skip("bindfs is not installed, or may not mount")
            stack.callback(subprocess.call, ["fusermount", "-uz", mount])
        yield folders


@pytest.mark.integration
@pytest.mark.parametrize(("first", "second"), [(1, 2), (0, 1), (1, 0)])
def test_of_runs_on_two_machines_the_later_one_fails(machines, first, second):
    def rival():
        with pytest.raises(InputError, match="Another run is writing"):
            publish(machines[second] / "out")

    publish(machines[first] / "out", meanwhile=rival)
    assert listing(machines[0]) == ["out", "out/manifest.json", "out/new"]


@pytest.mark.parametrize("claims", ["lease"], indirect=True)
@pytest.mark.usefixtures("claims")
def test_a_lease_that_cannot_be_read_runs_out(tmp_path):
    (Stage(LocalLocation(tmp_path / "out")).folder / claim.CLAIMS / "0").make_folder()
    publish(tmp_path / "out")
    assert listing(tmp_path) == ["out", "out/manifest.json", "out/new"]


def is_killed_publishing(output, new, steps):
    """Publish a copy of `new` in a process that dies after changing files `steps` times."""
    if (child := os.fork()) == 0:
        with suppress(BaseException):
            with staged(LocalLocation(output), overwrite=True, inputs=[]) as stage:
                shutil.copytree(new, stage.result.path)
                changes = count()
                sys.addaudithook(
                    lambda event, _: event in CHANGES and next(changes) == steps and os._exit(9)
                )
            os._exit(0)
        os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, 9)
    return status == 9


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("moves", ["by a swap", "by two renames", "file by file"])
def test_a_kill_at_any_step_of_publishing(tmp_path, monkeypatch, moves):
    if moves == "by two renames":
        monkeypatch.setattr(LocalLocation, "swap", Location.swap)
    if moves == "file by file":
        monkeypatch.setattr(LocalLocation, "renames_at_once", False)
    new = shutil.copytree(VERSION_1, tmp_path / "new")
    (new / "edges" / "_new").touch()
    (new / "manifest.json").write_text((VERSION_1 / "manifest.json").read_text() + "\n")

    for steps in count():
        output = shutil.copytree(VERSION_1, tmp_path / str(steps) / "out")
        if not is_killed_publishing(output, new, steps):
            break
        seen = readable(LocalLocation(output)).path
        if moves != "file by file" or (seen / "manifest.json").exists():
            assert contents(seen) in (contents(VERSION_1), contents(new))
        with staged(LocalLocation(output), overwrite=True, inputs=[], resume=True):
            assert contents(output) == contents(new if steps else VERSION_1)
        assert os.listdir(output.parent) == ["out"]
    assert steps > 10


def test_only_a_result_is_overwritten(earlier, tmp_path):
    with pytest.raises(InputError, match="holds the input"):
        publish(earlier, inputs=[earlier / "edges"])
    with pytest.raises(InputError, match="is a file"):
        publish(Path(shutil.copy(earlier / "manifest.json", tmp_path / "file")))
    (earlier / "manifest.json").rename(earlier / "notes.txt")
    with pytest.raises(InputError, match=r"holds 'notes\.txt'"):
        publish(earlier)
    (earlier / "notes.txt").unlink()
    with pytest.raises(InputError, match="Only an earlier result is overwritten"):
        publish(earlier)
    assert (earlier / "edges").exists()
