"""Files' contents, made in memory."""

import io
import re
import tarfile
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq


def parquet(table=None, **columns):
    saved = io.BytesIO()
    pq.write_table(pa.table(columns) if table is None else table, saved)
    return saved.getvalue()


def zstandard(content):
    return pa.compress(content, "zstd", asbytes=True)


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def tarred(members):
    saved = io.BytesIO()
    with tarfile.open(fileobj=saved, mode="w") as archive:
        for name, content in members.items():
            content = content.encode() if isinstance(content, str) else content
            header = tarfile.TarInfo(name)
            header.size = len(content)
            archive.addfile(header, io.BytesIO(content))
    return saved.getvalue()


def workbook(*rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    # Without the times in it, the same rows give the same bytes.
    with zipfile.ZipFile(stream) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    return zipped(
        {
            name: re.sub(rb"20\d\d-[-:\dT]+Z", b"2026-01-01T00:00:00Z", part)
            for name, part in parts.items()
        }
    )
