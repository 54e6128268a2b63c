"""A script that turns the workbook on its standard input into pickled sheets on its output.

calamine runs in a process of its own because it aborts where a damaged file asks for too much
memory, and a few hundred bytes can ask for gigabytes. The script imports nothing of Wattloom's.
"""

import io
import pickle
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_MEMORY_BYTES = 2 << 30


def main(most_cells: int) -> None:
    """Pickle ``{title: (is visible, rows of values, merged ranges)}`` for the worksheets.

    Exits with status 1 if they have more than ``most_cells`` cells in all.
    """
    with suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())), {}
    for facts in book.sheets_metadata:
        if facts.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(facts.name)
            last_row, last_column = sheet.end or (0, 0)
            if (most_cells := most_cells - (last_row + 1) * (last_column + 1)) < 0:
                sys.exit(1)
            sheets[facts.name] = (
                facts.visible == SheetVisibleEnum.Visible,
                sheet.to_python(skip_empty_area=False),
                sheet.merged_cell_ranges or [],
            )
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    main(int(sys.argv[1]))
