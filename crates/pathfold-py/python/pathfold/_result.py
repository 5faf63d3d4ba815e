"""What pricing gives back."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from typing import Any


class Record(dict[str, Any]):
    """A part of a result. It is a dict whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def parse(text: str) -> Record:
    record: Record = json.loads(text, object_hook=Record)
    return record


@dataclass(frozen=True, repr=False)
class Result:
    """A price with its error bar, or why there is none. The fields are those of the job format.

    If `error` is set, the numbers are None.
    """

    id: str | None = None
    price: float | None = None
    std_error: float | None = None
    ci: tuple[float, float] | None = None
    paths: int | None = None
    method: Record = field(default_factory=Record)
    """The method that ran. Given back as a job's `method`, it repeats the result."""
    warnings: list[str] = field(default_factory=list)
    greeks: Record = field(default_factory=Record)
    """Each Greek's `value` and `std_error`, as in `result.greeks.delta.value`."""
    upper_bound: Record | None = None
    levels: list[Record] = field(default_factory=list)
    error: str | None = None
    lower_bound: Record | None = None
    """What takes the place of `upper_bound` if a script's choices are the issuer's."""
    cash_flows: list[Record] = field(default_factory=list)
    """Each date's `time`, `amount`, `present_value` and `stop_probability`, if they were asked
    for. `pandas.DataFrame(result.cash_flows)` makes a table of them."""
    fit: Record | None = None
    """Under local vol, the `mean_error` and the `max_error` of the model's vols at its quotes."""
    bias: float | None = None
    """The allowance in `ci` for time steps and for what an exercise policy loses."""

    def __repr__(self) -> str:
        parts = [] if self.id is None else [f"id={self.id!r}"]
        if self.error is not None:
            parts.append(f"error={self.error!r}")
        else:
            parts += [f"price={_rounded(self.price, self.std_error)}", f"paths={self.paths}"]
        parts += [f"{name}={_rounded(**value)}" for name, value in further_estimates(self).items()]
        if self.cash_flows:
            parts.append(f"cash_flows=<{len(self.cash_flows)} dates>")
        if self.warnings:
            parts.append(f"warnings={self.warnings}")
        return f"Result({', '.join(parts)})"


def further_estimates(result: Result) -> dict[str, Record]:
    """The Greeks and the bounds that a result has, each with a `value` and a `std_error`."""
    bounds = {"upper_bound": result.upper_bound, "lower_bound": result.lower_bound}
    return {name: estimate for name, estimate in (result.greeks | bounds).items() if estimate}


def to_result(text: str) -> Result:
    fields = parse(text)
    if "ci" in fields:
        fields["ci"] = tuple(fields["ci"])
    return Result(**fields)


def _rounded(value: Any, std_error: Any) -> str:
    """Shows a number, or lists of them, down to the second digit of the error."""
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value, std_error))}]"
    if not std_error or not 1e-10 < std_error < 1e10:
        return f"{value!r} ± {std_error or 0:.2g}"
    decimals = max(0, 1 - math.floor(math.log10(std_error)))
    return f"{value:.{decimals}f} ± {std_error:.{decimals}f}"
