"""The one file that a view writes. It replaces an earlier file only once it is whole."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType

from hlp_spark.backends.paths import is_remote
from hlp_spark.errors import InputError, shown
from hlp_spark.system.digests import digest

PAGE_ENDINGS, PICTURE_ENDINGS = (".html", ".htm"), (".png", ".svg")


def checked_target(file: str | os.PathLike[str], endings: Collection[str]) -> Path:
    """Return the path of a file that can be written, and has one of these endings."""
    target = Path(file).expanduser()
    if target.suffix.lower() not in endings:
        raise InputError(f"The name {shown(os.fspath(file))} must end in {' or '.join(endings)}.")
    if is_remote(os.fspath(file)) or target.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(
            f"Cannot write {file}. Name a file in a folder of this machine that exists."
        )
    return target


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """Lend a path in a hidden folder beside the `target`, which it replaces on success.

    Any such folder that a killed command left is cleared first. A command holds a lock on its
    folder, so that one which still runs keeps it.
    """
    prefix = f".hlp-spark-draft-{digest(target.name)}-"
    for leftover in target.parent.glob(f"{prefix}*"):
        with _locked(leftover) as is_ours:
            if is_ours:
                shutil.rmtree(leftover, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=target.parent) as own, _locked(Path(own)):
        yield Path(own, target.name)
        os.replace(Path(own, target.name), target)


def pictures() -> ModuleType:
    """Return the module `picture`, whose libraries are optional and slow to import."""
    try:
        from hlp_spark.viewing import picture
    except ImportError as error:
        raise InputError(
            f"Pictures need Matplotlib and SciPy ({error}). Install them, or hlp-spark with "
            "its plot extra."
        ) from error
    return picture


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Hold a folder's lock if it can be had at once, and say whether it could."""
    with ExitStack() as exits:
        is_held = False
        with suppress(OSError, ImportError):
            import fcntl

            exits.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_held = True
        yield is_held
