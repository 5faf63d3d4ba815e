"""A market and scenarios, from the forms that they have in Python."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

Market = Mapping[str, Any] | str | os.PathLike[str]


def is_frame(part: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(part, pandas.DataFrame)


def read_market(market: Market | None) -> Any:
    """Reads a market dict or JSON file. Its correlation may be a DataFrame labelled by asset."""
    market = _loaded(market)
    if not isinstance(market, Mapping) or not is_frame(market.get("correlation")):
        return market
    pairs = market["correlation"].stack().dropna().items()
    return {**market, "correlation": [[str(a), str(b), size] for (a, b), size in pairs]}


def read_scenarios(scenarios: Any) -> Any:
    """Reads scenarios from a list, a JSON file, or a DataFrame with a row for each."""
    if is_frame(scenarios):
        return [row.dropna().to_dict() for _, row in scenarios.astype(object).iterrows()]
    return [] if scenarios is None else _loaded(scenarios)


class _JsonObject(dict[str, Any]):
    """A dict whose `items` keeps repeated keys, so that the engine can refuse them by name."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self._pairs = pairs

    def items(self) -> Any:
        return self._pairs


def _loaded(part: Any) -> Any:
    if not isinstance(part, str | os.PathLike):
        return part
    return json.loads(Path(part).read_bytes(), object_pairs_hook=_JsonObject)
