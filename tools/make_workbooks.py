"""Writes the .xls and .ods books of the command's tests, with xlwt and odfpy."""

from datetime import datetime
from pathlib import Path

import xlwt
from odf import opendocument, table, text

FOLDER = Path(__file__).parents[1] / "crates/pathfold-cli/tests/command/workbooks"

Cell = str | float | datetime | tuple[float, str, str]
"""A number with a unit is its value, its Excel format, and how it is shown."""

HEADER = "id,model,product,spot,vol,rate,future,right,strike,maturity,traded"
CALL: list[Cell] = [1250.125, (0.25, "0%", "25%"), (25, '0" bp"', "25 bp"), True, "Call"]
CALL += [(1.05, "0.0%", "105.0%"), datetime(2027, 3, 18), datetime(2026, 12, 1)]
PUT: list[Cell] = [100, 0.3, (4, '0.0"%"', "4.0%"), False, "P"]
PUT += [1.125, datetime(2027, 3, 18, 16, 30), (0.125, "0.00%", "12.50%")]
ROWS: list[list[Cell]] = [
    ["Options desk"],
    [],
    [*HEADER.split(",")],
    [7, "black_scholes", "european", *CALL],
    ["b", "black_scholes", "european", *PUT],
]


def write_xls() -> None:
    """Its days count from 1904, as those of an old Mac's do."""
    workbook = xlwt.Workbook()
    workbook.dates_1904 = True
    workbook.add_sheet("Notes").write(3, 8, 1.0)
    sheet = workbook.add_sheet("Trades")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            code = "d-mmm-yy" if isinstance(cell, datetime) else "General"
            value, code = cell[:2] if isinstance(cell, tuple) else (cell, code)
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    workbook.save(FOLDER / "book.xls")


def ods_cell(cell: Cell) -> object:
    if isinstance(cell, tuple):
        kind = "float" if '"' in cell[1] else "percentage"
        element = table.TableCell(valuetype=kind, value=cell[0])
    elif isinstance(cell, bool):
        element = table.TableCell(valuetype="boolean", booleanvalue=cell)
    elif isinstance(cell, datetime):
        element = table.TableCell(valuetype="date", datevalue=cell.isoformat())
    elif isinstance(cell, str):
        element = table.TableCell(valuetype="string")
    else:
        element = table.TableCell(valuetype="float", value=cell)
    element.addElement(text.P(text=cell[2] if isinstance(cell, tuple) else str(cell)))
    return element


def write_ods() -> None:
    """Its blank rows and cells are repeated ones, as LibreOffice writes them."""
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Trades")
    document.spreadsheet.addElement(table.Table(name="Notes"))
    for cells in [[], *ROWS]:
        row = table.TableRow(numberrowsrepeated=1 if cells else 3)
        row.addElement(table.TableCell(numbercolumnsrepeated=2))
        for cell in cells:
            row.addElement(ods_cell(cell))
        row.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        sheet.addElement(row)
    document.spreadsheet.addElement(sheet)
    document.save(FOLDER / "book.ods")


if __name__ == "__main__":
    write_xls()
    write_ods()
