"""Books as pandas DataFrames."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

from ._native import Book
from ._result import Result, further_estimates

if TYPE_CHECKING:
    from pandas import DataFrame

NUMBERS = ["price", "std_error", "ci_low", "ci_high"]


def price(frame: DataFrame, keep: list[str], run: Callable[[Book], list[Result]]) -> DataFrame:
    import pandas

    headers = [str(column) for column in frame.columns]
    kept = {name: frame[name].array for name in keep}
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    results = [_row(result) for result in run(Book.from_rows(headers, rows, keep))]

    further = dict.fromkeys(name for row in results for name in row if name not in NUMBERS)
    trailing = ["method", "warnings", "error"]
    columns = [*dict.fromkeys([*NUMBERS, "paths", *(n for n in further if n not in trailing)])]
    priced = pandas.DataFrame(results, index=frame.index, columns=columns + trailing)
    priced = priced.astype({**dict.fromkeys(NUMBERS, "float64"), "paths": "Int64"})
    for position, header in enumerate(headers):
        if header.strip().lower() == "id":
            priced.insert(0, "id", frame.iloc[:, position].array)
    return priced.assign(**{_heading(name, list(priced), keep): kept[name] for name in keep})


def _heading(name: str, own: list[Hashable], keep: list[str]) -> str:
    """A kept column may share its name with a result's, as a desk's own "price" does."""
    heading = name
    while (heading in own and heading != "id") or (heading != name and heading in keep):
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
