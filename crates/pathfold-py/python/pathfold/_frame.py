"""Books as pandas DataFrames."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ._native import Book
from ._result import Result, bias_of, further_estimates

if TYPE_CHECKING:
    from pandas import DataFrame, Series

NUMBERS = ["price", "std_error", "ci_low", "ci_high"]
TRAILING = ["method", "warnings", "error"]


def read(
    frame: DataFrame,
    keep: list[str],
    keep_rest: bool,
    defaults: dict[str, Any],
    is_total: bool = False,
) -> Book:
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [(f"row {label}", row) for label, row in zip(frame.index, cells, strict=True)]
    return Book.from_rows(list(map(str, frame.columns)), rows, keep, keep_rest, defaults, is_total)


def texts(column: Series[Any]) -> list[str]:
    """Cells as a CSV book would have them. Undoes pandas's cast of integers with gaps to floats."""

    def text(cell: Any) -> str:
        if isinstance(cell, list | tuple):
            return "|".join(map(text, cell))
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()

    return [text(cell) if has else "" for cell, has in zip(column, column.notna(), strict=True)]


def names(frame: DataFrame) -> list[str]:
    """Each row's name in messages: its id, or else its index label."""
    ids = next((texts(frame.iloc[:, at]) for at in _id_columns(frame)), [""] * len(frame))
    return [own or f"row {label}" for own, label in zip(ids, frame.index, strict=True)]


def with_id(result: Result, frame: DataFrame) -> Result:
    """The result of a frame of one row, with that row's id."""
    ids = [frame.iloc[:, position].dropna() for position in _id_columns(frame)]
    return replace(result, id=str(ids[0].iloc[0])) if ids and len(ids[0]) else result


def results(frame: DataFrame, book: Book, keep: list[str], priced_rows: list[Result]) -> DataFrame:
    import pandas

    kept = {name: frame[name].array for name in keep}
    for position, is_carried in book.rest:
        carried = frame.iloc[:, position].where(np.array(is_carried, dtype=bool))
        kept[str(frame.columns[position])] = carried.array
    rows, biases = list(map(_row, priced_rows)), list(map(_biases, priced_rows))

    further = (name for row in rows for name in row if name not in TRAILING)
    columns = [*dict.fromkeys([*NUMBERS, "paths", *further]), *TRAILING]
    priced = pandas.DataFrame(rows, index=frame.index, columns=columns)
    priced = priced.astype({**dict.fromkeys(NUMBERS, "float64"), "paths": "Int64"})
    for position in _id_columns(frame):
        priced.insert(0, "id", frame.iloc[:, position].array)
    # The biases come last, so that no column that programs rely on moves.
    names = [*dict.fromkeys(["bias", *(name for row in biases for name in row)])]
    last = pandas.DataFrame(biases, index=frame.index, columns=names).astype({"bias": "float64"})
    for name, cells in kept.items():
        priced[_heading(name, [*columns, *names], list(kept))] = cells
    for name in names:
        priced[name] = last[name].array
    values = [result.value for result in priced_rows]
    if any(value is not None for value in values):
        # A kept column called "value" keeps its name, and the result's column is renamed.
        heading = "value"
        while heading in priced.columns:
            heading += "_result"
        priced[heading] = np.array(values, dtype="float64")
    return priced


def _id_columns(frame: DataFrame) -> list[int]:
    return [at for at, header in enumerate(frame.columns) if str(header).strip().lower() == "id"]


def _heading(name: str, own: list[Hashable], keep: list[str]) -> str:
    """A kept column's heading, with `_kept` added if it clashes, as a desk's "price" does."""
    heading = name
    while heading in own or (heading != name and heading in keep):
        heading += "_kept"
    return heading


def _row(result: Result) -> dict[str, Any]:
    if result.ci is None:
        return {"warnings": [], "error": result.error}
    row: dict[str, Any] = dict(
        zip(NUMBERS, [result.price, result.std_error, *result.ci], strict=True)
    )
    for name, estimate in further_estimates(result).items():
        row |= {name: estimate.value, f"{name}_std_error": estimate.std_error}
    if result.cash_flows:
        row["cash_flows"] = result.cash_flows
    row |= {f"fit_{name}": error for name, error in (result.fit or {}).items()}
    return row | {"paths": result.paths, "method": result.method, "warnings": result.warnings}


def _biases(result: Result) -> dict[str, Any]:
    further = further_estimates(result).items()
    return {"bias": result.bias} | {f"{name}_bias": bias_of(each) for name, each in further}
