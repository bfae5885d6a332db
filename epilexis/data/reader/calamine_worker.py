"""A script that reads an .xls or .ods workbook from standard input, and writes its cells as JSON.

Calamine builds each sheet whole, and aborts its process when memory runs out. A few bytes can
place a cell millions of rows away, so it runs in a process of its own, with bounded memory.
The arguments are the most cells and the most bytes of memory. It imports nothing of Epilexis.
"""

import datetime
import io
import json
import sys
from contextlib import suppress
from typing import Any

TOO_LARGE, LOCKED = 3, 4  # exit statuses


def _plain(value: Any) -> Any:
    return [value.year, value.month, value.day] if isinstance(value, datetime.date) else str(value)


def main(most_cells: int, most_bytes: int) -> None:
    from python_calamine import CalamineWorkbook, PasswordError

    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    except PasswordError:
        sys.exit(LOCKED)
    sheets = []
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (-1, -1)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            sys.exit(TOO_LARGE)
        sheets.append([name, sheet.to_python(skip_empty_area=False)])
    sys.stdout.write(json.dumps(sheets, default=_plain))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
