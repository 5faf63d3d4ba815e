"""Fitting a model to quoted options."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._result import Record, parse, plain
from ._types import Frame

Rows = list[tuple[str, list[Any]]]


@dataclass(frozen=True)
class Calibration:
    """A fitted model and its errors against the quotes. Errors are in vol: 0.01 is one point."""

    model: Record = field(repr=False)
    """The fitted model, ready to be a job's `model`."""
    assets: list[str]
    """The names in the `asset` column, in the order of the model's lists."""
    quotes: list[Record] = field(repr=False)
    """Each quote's `asset` by number, `expiry`, `strike`, `vol`, and `error`: the model's vol less
    the quote's, or None if the strike is too far from the forward to count."""
    mean_error: float
    max_error: float
    sum_of_squared_errors: float
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The whole calibration, as plain dicts and lists."""
        return {name: plain(part) for name, part in vars(self).items()}


def calibrate(
    quotes: Frame | Iterable[Mapping[str, Any]], /, model: str, **settings: Any
) -> Calibration:
    """Fits `local_vol`, `heston` or `bates` to quotes. It needs no starting guess.

    Args:
        quotes: A DataFrame or a list of dicts, with `expiry`, `strike`, and either `vol` or
            `price` and `right`. Several assets need an `asset` column.
        settings: `spot`, `rate`, `dividend_yield`, `right`, `valuation_date` and `day_count`, for
            the rows that have none; `future`; and for several assets `correlation`.

    Raises:
        ValueError: If a quote is bad. The message names its row, by the DataFrame's index or by
            its position in the list.
    """
    headers, rows = _table(quotes)
    for name, value in settings.items():
        # The quotes set the assets' order, so align a labelled setting with them by label.
        if hasattr(value, "axes"):
            settings[name] = _in_order(name, value, _assets(headers, rows))
    text, assets = _native.calibrate(headers, rows, model, settings)
    return Calibration(assets=assets, **parse(text))


def _table(quotes: Any) -> tuple[list[str], Rows]:
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(quotes, pandas.DataFrame):
        cells = quotes.astype(object).where(quotes.notna(), None).to_numpy().tolist()
        names = [f"row {label}" for label in quotes.index]
        return list(map(str, quotes.columns)), list(zip(names, cells, strict=True))
    records = list(quotes) if isinstance(quotes, Iterable) else [quotes]
    if not all(isinstance(record, Mapping) for record in records):
        raise TypeError("calibrate takes a DataFrame or a list of dicts")
    keys = list(dict.fromkeys(key for record in records for key in record))
    rows = [[record.get(key) for key in keys] for record in records]
    return list(map(str, keys)), [(f"row {number}", row) for number, row in enumerate(rows)]


def _assets(headers: list[str], rows: Rows) -> list[Any]:
    columns = [index for index, header in enumerate(headers) if header.strip().lower() == "asset"]
    return list(dict.fromkeys(cells[index] for index in columns for _, cells in rows))


def _in_order(name: str, labelled: Any, assets: list[Any]) -> Any:
    if any(len(axis) != len(assets) or set(axis) != set(assets) for axis in labelled.axes):
        raise ValueError(
            f"{name}: its labels do not match the quotes' assets, {assets}; "
            "give it those, or pair them by position with .to_numpy()"
        )
    return labelled.loc[assets] if len(labelled.axes) == 1 else labelled.loc[assets, assets]
