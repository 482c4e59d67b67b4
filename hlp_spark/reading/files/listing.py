"""Which files below a folder hold data, and which are left out."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import unquote

from hlp_spark.backends.locations import Location
from hlp_spark.errors import InputError
from hlp_spark.reading.files.input_file import File, for_each

_DEEPEST = 32
_STREAM_LOG = "_spark_metadata"
_BOOKKEEPING = re.compile(
    r"_SUCCESS|_(common_)?metadata|_(committed|started)_.*|\..*\.crc|\.DS_Store|\._.*|__MACOSX|"
    rf"\.git(keep|ignore)?|{_STREAM_LOG}|\.hlp-spark-.*"
)
_DATA_ENDING = r"\.(csv|tsv|jsonl?|parquet|orc|edges|edgelist|gz|bz2|xz|zst|xlsx)$"
_NOTES = re.compile(
    rf"(read_?me|licen[cs]e|copying)(?!.*{_DATA_ENDING})(\..*)?|thumbs\.db|desktop\.ini|"
    r".*\.(md|rst|html?|pdf|png|jpe?g|bib|cff|md5|sha1|sha256)",
    re.IGNORECASE,
)
_NOTES_OR_DATA = re.compile(r"(citation|changelog)(\.txt)?", re.IGNORECASE)


def is_bookkeeping(name: str) -> bool:
    """Whether writers leave such a file beside their data. It is skipped without a word."""
    return _BOOKKEEPING.fullmatch(name) is not None


def is_note(name: str) -> bool:
    """Whether a file is left out by its name. A folder never is."""
    return any(names.fullmatch(name) for names in (_NOTES, _NOTES_OR_DATA))


def is_result(folder: Location) -> bool:
    """A run may write its output into its input's folder, where a later run must not read it."""
    return (folder / "manifest.json").exists() and (folder / "membership").exists()


def is_hidden(name: str) -> bool:
    """Whether Spark skips it, as a writer's work in progress."""
    return name[0] == "." or (name[0] == "_" and "=" not in name) or name.endswith("._COPYING_")


def table_format(folder: Location, names: set[str]) -> str | None:
    """Return the format of the table that a folder with these children is, if any."""
    if "_delta_log" in names or ".hoodie" in names:
        return "delta" if "_delta_log" in names else "hudi"
    if {"data", "metadata"} <= names and (folder / "metadata").is_folder():
        logs = (folder / "metadata").children()
        return "iceberg" if any(".metadata.json" in log.name for log in logs) else None
    return None


def table_above(location: Location) -> tuple[Location, str] | None:
    """Return the nearest table whose folder holds `location`, and its format."""
    with suppress(Exception):  # one may be allowed a folder, but no look at those above it
        while (parent := location.parent()).uri != location.uri:
            signs = ["_delta_log", ".hoodie", *["data", "metadata"] * (location.name == "data")]
            if format := table_format(parent, {sign for sign in signs if (parent / sign).exists()}):
                return parent, format
            location = parent
    return None


@dataclass
class Listing:
    """The files that have been found below an input's folders.

    `notes` are left out as no data by their names; `skipped` may hold data.
    """

    into_tables: bool
    files: list[File] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    tables: list[tuple[Location, str]] = field(default_factory=list)
    spark_agrees: bool = True
    """Whether Spark, given the same folders, would list just these files."""

    def leave_out(self, label: str, name: str) -> None:
        """Record a file that `is_note`. If data could have its name too, a warning says so."""
        (self.skipped if _NOTES_OR_DATA.fullmatch(name) else self.notes).append(label)
        self.spark_agrees = False

    def add(self, location: Location, folders: tuple[str, ...]) -> None:
        """Add a file, whatever its name, or the data files below a folder."""
        if location.is_folder():
            self._walk(location, folders, _children(location, len(folders)))
        else:
            self.files.append(File.at(location, folders))

    def _walk(self, folder: Location, folders: tuple[str, ...], children: list[Location]) -> None:
        names, first = {child.name for child in children}, len(self.files)
        if format := table_format(folder, names):
            self.tables.append((folder, format))
            if not self.into_tables:
                return
        inner = [child for child in children if _is_data(child.name) and child.is_folder()]
        listed = for_each(inner, lambda child: _children(child, len(folders) + 1))
        below = dict(zip(inner, listed, strict=True))
        uncommitted = folder.uncommitted(names)
        self.spark_agrees &= not uncommitted
        for child in children:
            if is_bookkeeping(child.name):
                continue
            if is_hidden(child.name) or child.name in uncommitted:
                self.skipped.append(str(child))
            elif "manifest.json" in (one.name for one in below.get(child, ())) and is_result(child):
                self.leave_out(str(child), "")
            elif child in below:
                self._walk(child, (*folders, child.name), below[child])
            elif is_note(child.name):
                self.leave_out(str(child), child.name)
            else:
                self.files.append(File.at(child, folders))
        if _STREAM_LOG in names:
            committed, found = _committed(folder / _STREAM_LOG), self.files[first:]
            self.files[first:] = [file for file in found if file.name in committed]
            self.skipped += [str(file) for file in found if file.name not in committed]
            self.spark_agrees = False


def _is_data(name: str) -> bool:
    return not is_bookkeeping(name) and not is_hidden(name)


def _children(folder: Location, depth: int) -> list[Location]:
    if depth > _DEEPEST:
        raise InputError(f"{folder} is over {_DEEPEST} folders deep. Remove any link that loops.")
    try:
        return folder.children()
    except OSError as error:
        raise InputError(
            f"{folder} cannot be listed: {error.strerror or error}. Check its owner."
        ) from error


def _committed(log: Location) -> set[str]:
    """Return the names of the files that a stream has committed. Others are of failed tasks."""
    batches = [batch for batch in log.children() if re.fullmatch(r"\d+(\.compact)?", batch.name)]
    try:
        entries = (line for batch in batches for line in batch.read_text().splitlines()[1:])
        return {unquote(json.loads(entry)["path"]).rpartition("/")[2] for entry in entries}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The stream's log {log} is damaged. Give its files by a glob, such as 'part-*'."
        ) from error
