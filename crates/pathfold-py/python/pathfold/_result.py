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

    def __repr__(self) -> str:
        parts = [] if self.id is None else [f"id={self.id!r}"]
        if self.error is not None:
            parts.append(f"error={self.error!r}")
        else:
            parts += [f"price={_rounded(self.price, self.std_error)}", f"paths={self.paths}"]
        further = {**self.greeks, "upper_bound": self.upper_bound}
        parts += [f"{name}={_rounded(**value)}" for name, value in further.items() if value]
        if self.warnings:
            parts.append(f"warnings={self.warnings}")
        return f"Result({', '.join(parts)})"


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
