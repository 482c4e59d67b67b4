"""Excel workbooks. One sheet is turned into tab-separated text, and is then read as any text is."""

import csv
import io
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any

from hlp_spark.errors import InputError, shown
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.files.unpacking import LARGEST_DOCUMENT

EDGE_SHEETS, NODE_SHEETS = ("edges", "links"), ("nodes", "vertices")
_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits


def is_workbook(file: File) -> bool:
    with suppress(Exception), file.open() as stream, zipfile.ZipFile(stream) as packed:
        return "xl/workbook.xml" in packed.namelist()
    return False  # if it is damaged, unpacking it says how


@contextmanager
def sheet_as_text(file: File, sheets: Sequence[str]) -> Iterator[tuple[str, IO[bytes]]]:
    """Lend a name for the only sheet with values, or the one named in `sheets`; and its text."""
    try:
        import openpyxl
    except ImportError as error:
        raise InputError(
            f"{file} is an Excel workbook, which needs openpyxl. Install that, or hlp-spark with "
            "its xlsx extra; or save the sheet as CSV."
        ) from error
    with file.open() as stream, tempfile.TemporaryFile() as text, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and other features that are not read
        if sum(part.file_size for part in zipfile.ZipFile(stream).infolist()) > LARGEST_DOCUMENT:
            raise _too_large(file)
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheet = _chosen(file, book.worksheets, sheets)
            _write(file, sheet, text)
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever its parsers raise
            raise InputError(
                f"{file} cannot be read as a workbook ({str(error)[:200]}). Save it as CSV."
            ) from error
        text.seek(0)
        yield f"the sheet {shown(sheet.title)} of {file}", text


def _chosen(file: File, all_sheets: list[Any], names: Sequence[str]) -> Any:
    filled = [sheet for sheet in all_sheets if any(_rows(sheet))] or all_sheets[:1]
    named = [sheet for sheet in filled if sheet.title.strip().casefold() in names]
    if len(filled) > 1 and len(named) != 1:
        raise InputError(
            f"{file} has several sheets: {', '.join(shown(one.title) for one in filled[:10])}. "
            f"Name the one to read {shown(names[0])}, or save it as CSV."
        )
    return (named or filled)[0]


def _write(file: File, sheet: Any, target: IO[bytes]) -> None:
    """Write the columns from the first to the last that has a value, so that all rows are alike."""
    first, stop, count = 1 << 30, 0, 0
    for count, row in enumerate(_rows(sheet), 1):  # noqa: B007 (the last count is needed)
        if row:
            first, stop = (
                min(first, next(at for at, one in enumerate(row) if one)),
                max(stop, len(row)),
            )
    if count * (stop - first) > LARGEST_DOCUMENT:
        raise _too_large(file)
    text = io.TextIOWrapper(target, "utf-8", "replace", newline="")
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in _rows(sheet):
        writer.writerow((row + [""] * (stop - len(row)))[first:])
        if target.tell() > LARGEST_DOCUMENT:  # many cells may refer to one long text
            raise _too_large(file)
    text.detach()


def _rows(sheet: Any) -> Iterator[list[str]]:
    """Yield each row up to its last value."""
    sheet.reset_dimensions()  # some writers state them wrongly
    for values in sheet.iter_rows(values_only=True):
        row = list(map(_text, values))
        while row and not row[-1]:
            row.pop()
        yield row


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        # A number that has lost digits is spelt as a spreadsheet shows it, which draws a warning.
        return str(int(value)) if abs(value) < _EXACT_BELOW else f"{value:.14E}"
    return "" if value is None else str(value)


def _too_large(file: File) -> InputError:
    return InputError(
        f"{file} unpacks to over {LARGEST_DOCUMENT >> 20} MiB, the limit for a workbook. Save the "
        "sheet as CSV."
    )
