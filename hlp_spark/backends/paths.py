"""From the path that a user gives to the place that it names, with or without Spark."""

import os
import re
from pathlib import Path

from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.errors import InputError
from hlp_spark.system.sessions import Session, is_connect

_REMOTE = re.compile(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]+:/")


def is_remote(path: str) -> bool:
    """Whether a path names a file system other than this machine's."""
    return _REMOTE.match(path) is not None


def locate(path: str | os.PathLike[str], session: Session | None) -> Location:
    """Return a path that this process opens.

    One without a scheme is on the `session`'s default file system, or else on this machine.
    """
    text = _text(path)
    if session is not None:
        from hlp_spark.backends.spark.paths import located

        return located(text, session)
    if is_remote(text):
        raise InputError(
            f"{text} is not on this machine, so only Spark can open it. Give detect a Spark "
            "DataFrame, or load a SparkSession."
        )
    return local_location(text)


def locate_result(path: str | os.PathLike[str], session: Session | None) -> Folder:
    """Return the place of a result. Over Spark Connect it may be one that only the server opens."""
    if session is None or not is_connect(session):
        return locate(path, session)
    from hlp_spark.backends.spark.paths import located_over_connect

    return located_over_connect(_text(path), session)


def new_folder_in(scratch_dir: Location, name: str) -> Location:
    """Create a folder for a run's working tables."""
    try:
        (folder := scratch_dir / f"hlp-spark-{name}").make_folder()
    except OSError as error:
        raise InputError(f"Cannot write in scratch_dir: {error}. Choose another folder.") from error
    return folder


def _text(path: str | os.PathLike[str]) -> str:
    if not (text := os.fspath(path)):
        raise InputError("A path is empty. Give the name of a file or folder.")
    return text


def local_location(text: str) -> LocalLocation:
    path = re.sub(r"^file:(//(localhost)?(?=/))?", "", text)
    return LocalLocation(Path(os.path.abspath(os.path.expanduser(path))))
