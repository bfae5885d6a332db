"""Files beyond a limit are refused before they are parsed."""

import gzip
import io
import zipfile

import openpyxl
import pytest

from epilexis import InputError, import_data
from epilexis.data.reader import delimited
from epilexis.inputs import limits
from tests.data.samples import read, workbook

TABLE = "age,value\n0,1\n10,2\n"


def zipped(files, start=b""):
    saved = io.BytesIO(start)
    with zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def book_with(parts):
    return zipped(parts, workbook(Table=[["age", "value"], [0, 1], [10, 2]]))


TOO_LARGE = {
    "20,000,000 bytes. Keep": lambda: b"0" * (limits.MAX_FILE_BYTES + 1),
    "500,000 lines": lambda: b"1,2\n" * (limits.MAX_TABLE_ROWS + 1),
    "5,000,000 cells": lambda: b"1," * (limits.MAX_TABLE_CELLS + 1),
    "5,000,000 cells. Keep": lambda: b"1 " * (limits.MAX_TABLE_CELLS + 1),
    "20,000,000 bytes once unpacked": lambda: gzip.compress(bytes(limits.MAX_FILE_BYTES + 1), 1),
    "20,000,000 bytes once": lambda: zipped({"a.csv": bytes(limits.MAX_FILE_BYTES + 1)}),
    "100,000,000 bytes once unpacked": lambda: book_with(
        {"xl/more.xml": bytes(limits.MAX_UNPACKED_WORKBOOK_BYTES)}
    ),
    "1,000,000 cells in a workbook": lambda: book_with(
        {"xl/more": b"<c><v>1</v></c>" * limits.MAX_WORKBOOK_CELLS}
    ),
    "2,000 sheets and other parts": lambda: book_with(
        {f"xl/{count}.xml": "" for count in range(limits.MAX_WORKBOOK_PARTS)}
    ),
}


@pytest.mark.parametrize("limit", TOO_LARGE)
def test_a_file_beyond_a_limit_is_refused_unparsed(limit, monkeypatch):
    content = TOO_LARGE[limit]()
    monkeypatch.delattr(openpyxl, "load_workbook")
    monkeypatch.delattr(delimited, "read_rows")
    with pytest.raises(InputError, match=f"too large: the limit is {limit}"):
        read(content, "recovery")


def ods(*rows):
    """A workbook of one sheet. Each row is how often it and its one cell repeat, and the value."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    table = "".join(
        f'<table:table-row table:number-rows-repeated="{down}">'
        f'<table:table-cell table:number-columns-repeated="{across}" '
        + (f'office:value-type="float" office:value="{value}"' if value else "")
        + "/></table:table-row>"
        for down, across, value in rows
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="A">{table}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


def test_the_empty_cells_that_fill_an_ods_sheet_do_not_count():
    data = read(ods((2, 2, 1.5), (1_048_574, 16_384, None)), "contacts")
    assert data.summary["row_sums"] == [3, 3]


@pytest.mark.parametrize("rows", [[(2000, 1000, 1.5)], [(1_000_000, 90, 1.5)]])
def test_a_small_ods_file_of_too_many_cells_is_refused(rows):
    with pytest.raises(InputError, match="too large: the limit is 1,000,000 cells"):
        read(ods(*rows), "contacts")


def test_a_workbook_that_takes_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WORKBOOK_SECONDS", 0.001)
    with pytest.raises(InputError, match="takes too long"):
        read(ods((3, 3, 1.5)), "contacts")


def test_a_large_file_on_disk_is_refused(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(2 * limits.MAX_FILE_BYTES)
    with pytest.raises(InputError, match="too large"):
        import_data(path, "mortality")


@pytest.mark.parametrize(
    "content",
    [
        book_with({}),
        gzip.compress(TABLE.encode()),
        zipped({"a.csv": TABLE, "a_MetaData.csv": "1,2"}),
    ],
    ids=["xlsx", "gzip", "zip"],
)
def test_a_small_packed_file_is_read(content):
    assert read(content, "recovery").parameters["recovery"]["values"] == [1, 2]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "a PDF document"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
        (b"<!DOCTYPE html>", "a web page"),
        (bytes(range(256)) * 4, "not a table"),
        (zipped({"content.xml": ""}), "damaged"),
        (zipped({"word/document.xml": ""}), "not a workbook"),
        (book_with({})[:-30], "damaged"),
        (gzip.compress(TABLE.encode())[:-9], "damaged"),
        ("age,value\n" + "".join(f"{n / 10},1.5\n" for n in range(501)), "at most 500"),
        ("".join(f"age,v{n}\n0,1.5\n" for n in range(2001)), "more than 2,000 tables"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_other_files_are_refused_by_what_they_are(content, reason):
    with pytest.raises(InputError, match=reason):
        read(content, "recovery")
