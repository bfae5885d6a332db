"""A file as sheets of cells, within the limits on its size."""

import datetime
import io
import json
import re
import signal
import subprocess
import sys
import warnings
import zipfile
import zlib
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from epilexis.data.reader import calamine_worker, delimited
from epilexis.data.reader.cells import clean, has_two_readings
from epilexis.data.reader.delimited import Row
from epilexis.inputs import limits
from solvers.errors import InputError

_SMALLER = "Keep only the rows or sheets that you need"
_XLS = b"\xd0\xcf\x11\xe0"
_DAMAGED = "the workbook or archive is damaged. Save it again, as xlsx or CSV"
_NOT_TABLES = {
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 file",
}


@dataclass(frozen=True)
class Source:
    """A file's name, which may hint at what it holds, and its bytes."""

    name: str
    content: bytes = field(repr=False)

    @classmethod
    def at(cls, path: str | PathLike[str]) -> "Source":
        try:
            with Path(path).open("rb") as file:
                return cls(Path(path).name, file.read(limits.MAX_FILE_BYTES + 1))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str  # empty for a text file that came alone
    rows: list[Row]
    separator: str = ""
    code_page: str = ""  # of text that is not Unicode


def _too_large(most: int, what: str) -> InputError:
    return InputError(f"the file is too large: the limit is {most:,} {what}. {_SMALLER}")


def _refuse_over(count: int, most: int, what: str) -> None:
    if count > most:
        raise _too_large(most, what)


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        return text + "0" if has_two_readings(text) else text
    if isinstance(value, datetime.date):
        # In this form `ages` still knows a label, such as 1-4, that was taken for a date.
        month = "jan feb mar apr may jun jul aug sep oct nov dec".split()[value.month - 1]  # noqa: SIM905
        return f"{value.day}-{month}-{value.year}"
    return "" if value is None else clean(str(value))


def _unpacked(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """Unpack no more than the size that the archive states, true or not."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("the archive is compressed in an unusual way. Unpack it first")
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)


def _check_workbook(archive: zipfile.ZipFile) -> None:
    entries = archive.infolist()
    unpacked = sum(entry.file_size for entry in entries)
    _refuse_over(unpacked, limits.MAX_UNPACKED_WORKBOOK_BYTES, "bytes once unpacked")
    _refuse_over(len(entries), limits.MAX_WORKBOOK_PARTS, "sheets and other parts")
    # Counting tags takes a fraction of the time that parsing them would.
    tags = sum(_unpacked(archive, entry).count(b"<") for entry in entries)
    _refuse_over(tags // 4, limits.MAX_WORKBOOK_CELLS, "cells in a workbook")


def _xlsx(content: bytes) -> list[Sheet]:
    import openpyxl

    sheets, cells = [], 0
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # many programs state them wrongly
            rows = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(values) + 1
                _refuse_over(cells, limits.MAX_TABLE_CELLS, "cells")
                if any(row := [_text(value) for value in values]):
                    rows.append(Row(line, row))
            sheets.append(Sheet(clean(sheet.title), rows))
    return sheets


def _xls_or_ods(content: bytes) -> list[Sheet]:
    bounds = limits.MAX_WORKBOOK_CELLS, limits.MAX_WORKBOOK_MEMORY
    command = [sys.executable, "-P", calamine_worker.__file__, *map(str, bounds)]
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=limits.MAX_WORKBOOK_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"the workbook takes too long to read. {_SMALLER}") from None
    if done.returncode in (calamine_worker.TOO_LARGE, -signal.SIGABRT):  # out of memory
        raise _too_large(limits.MAX_WORKBOOK_CELLS, "cells in a workbook")
    if done.returncode == calamine_worker.LOCKED:
        raise InputError("the workbook has a password. Save it without one")
    if done.returncode:
        raise InputError(_DAMAGED)
    found = json.loads(done.stdout)
    _refuse_over(len(found), limits.MAX_WORKBOOK_PARTS, "sheets and other parts")

    def text(value: Any) -> str:
        return _text(datetime.date(*value) if isinstance(value, list) else value)

    sheets = []
    for name, lines in found:
        rows = [Row(line, list(map(text, values))) for line, values in enumerate(lines, 1)]
        sheets.append(Sheet(clean(name), [row for row in rows if any(row.cells)]))
    return sheets


def _archived_texts(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """Unpack the tables in a zip archive, without the notes that offices put beside them."""
    entries = [
        entry
        for entry in archive.infolist()
        if re.search(r"\.(csv|tsv|txt|dat)$", entry.filename, re.I)
        and not re.search(r"metadata|readme|__macosx", entry.filename, re.I)
    ]
    if not entries:
        raise InputError("this archive is not a workbook, and holds no CSV or text file")
    _refuse_over(len(entries), limits.MAX_WORKBOOK_PARTS, "files in an archive")
    unpacked = sum(entry.file_size for entry in entries)
    _refuse_over(unpacked, limits.MAX_FILE_BYTES, "bytes once unpacked")
    return {clean(entry.filename): _unpacked(archive, entry) for entry in entries}


def _zipped(content: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if any(name.startswith("xl/") for name in archive.namelist()):
                _check_workbook(archive)
                return _xlsx(content)
            if "content.xml" in archive.namelist():
                _check_workbook(archive)
                return _xls_or_ods(content)
            texts = _archived_texts(archive)
    except InputError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl each fail in their own ways
        raise InputError(_DAMAGED) from None
    return _text_sheets(texts)


def _gunzipped(content: bytes) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    try:
        content = stream.decompress(content, limits.MAX_FILE_BYTES + 1)
    except zlib.error:
        content = b""
    _refuse_over(len(content), limits.MAX_FILE_BYTES, "bytes once unpacked")
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise InputError("the compressed file is damaged or has several parts. Unpack it first")
    return content


def _text_sheets(files: dict[str, bytes]) -> list[Sheet]:
    decoded = {name: delimited.decode(content) for name, content in files.items()}
    whole = "".join(text for text, _ in decoded.values())
    if not whole.strip():
        raise InputError("the file is empty")
    if re.match(r"\s*+(<[!?a-zA-Z]{2}|\{\s*\")", whole):
        raise InputError("this is a web page, XML or JSON. Save the table as CSV or xlsx")
    _refuse_over(max(map(whole.count, "\r\n")), limits.MAX_TABLE_ROWS, "lines")
    _refuse_over(max(map(whole.count, ",;\t|")), limits.MAX_TABLE_CELLS, "cells")
    if whole.count(" ") > limits.MAX_TABLE_CELLS:  # a run of spaces parts only two cells
        _refuse_over(
            len(whole.split(None, limits.MAX_TABLE_CELLS)), limits.MAX_TABLE_CELLS, "cells"
        )
    return [
        Sheet(name, *delimited.read_rows(text), code_page)
        for name, (text, code_page) in decoded.items()
    ]


def check_size(content: bytes) -> None:
    _refuse_over(len(content), limits.MAX_FILE_BYTES, "bytes")


def read_sheets(content: bytes) -> list[Sheet]:
    check_size(content)
    if content.startswith(b"\x1f\x8b"):
        content = _gunzipped(content)
    if content.startswith(b"PK\x03\x04"):
        return _zipped(content)
    if content.startswith(_XLS):
        return _xls_or_ods(content)
    for signature, what in _NOT_TABLES.items():
        if content.startswith(signature):
            raise InputError(f"this is {what}. Save the table as xlsx or CSV")
    return _text_sheets({"": content})
