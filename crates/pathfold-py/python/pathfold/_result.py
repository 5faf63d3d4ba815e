"""What pricing gives back."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field, fields
from textwrap import shorten
from typing import Any

import numpy as np

# A repr shows no more than this of a list, or of a text.
MOST_ITEMS = 6
MOST_LETTERS = 60


class Record(dict[str, Any]):
    """A part of a result. It is a dict whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __repr__(self) -> str:
        entries = (f"{name!r}: {_brief(part)}" for name, part in self.items())
        return f"{{{', '.join(entries)}}}"

    def to_dict(self) -> dict[str, Any]:
        """The whole record, as plain dicts and lists."""
        return {name: plain(part) for name, part in self.items()}


def plain(part: Any) -> Any:
    if isinstance(part, dict):
        return {name: plain(item) for name, item in part.items()}
    if isinstance(part, list | tuple):
        return list(map(plain, part))
    return part.tolist() if hasattr(part, "tolist") else part


def _brief(part: Any) -> str:
    """A repr that abbreviates long parts, such as a policy's coefficients."""
    if not _is_bulky(part):
        return repr(part)
    return "{...}" if isinstance(part, dict) else f"<{len(part)} items>"


def _is_bulky(part: Any) -> bool:
    if isinstance(part, dict):
        return any(map(_is_bulky, part.values()))
    is_list = isinstance(part, list) or (isinstance(part, np.ndarray) and part.ndim > 0)
    return is_list and (len(part) > MOST_ITEMS or any(map(_is_bulky, part)))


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
    """Each Greek's `value`, `std_error` and any `bias`, as in `result.greeks.delta.value`."""
    upper_bound: Record | None = None
    levels: list[Record] = field(default_factory=list)
    error: str | None = None
    lower_bound: Record | None = None
    """The dual bound, in place of `upper_bound`, if a script's choices are the issuer's."""
    cash_flows: list[Record] = field(default_factory=list)
    """Each date's `time`, `amount`, `present_value` and `stop_probability`, if they were asked
    for, and its `date` if the job has dates. `pandas.DataFrame(result.cash_flows)` makes a table
    of them."""
    fit: Record | None = None
    """Under local vol, the `mean_error` and the `max_error` of the model's vols at its quotes."""
    bias: float | None = None
    """The allowance in `ci` for time-step bias and for a suboptimal exercise policy."""
    value: float | None = None
    """The price times the job's `quantity`, if it has one."""
    assets: list[str] = field(default_factory=list)
    """The job's names for its assets, in the order of the Greeks."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A result that an earlier release pickled lacks the fields that have been added since.
        vars(self).update(vars(Result()) | state)

    def to_dict(self) -> dict[str, Any]:
        """The result as the command writes it in JSON, in plain dicts and lists."""
        if self.error is not None:
            return {"id": self.id, "error": self.error}
        parts = {part.name: plain(getattr(self, part.name)) for part in fields(self)}
        always = ["id", "warnings"]
        return {
            name: part
            for name, part in parts.items()
            if name in always or part not in (None, [], {})
        }

    def __repr__(self) -> str:
        parts = [] if self.id is None else [f"id={self.id!r}"]
        if self.error is not None:
            parts.append(f"error={self.error!r}")
        else:
            price = _rounded(self.price, self.std_error, self.bias or 0)
            parts += [f"price={price}", f"paths={self.paths}"]
        if self.value is not None:
            parts.append(f"value={self.value:.8g}")
        if self.assets:
            parts.append(f"assets={_brief(self.assets)}")
        for name, estimate in further_estimates(self).items():
            parts.append(f"{name}={_shown(estimate)}")
        if self.cash_flows:
            parts.append(f"cash_flows=<{len(self.cash_flows)} dates>")
        if self.warnings:
            starts = [shorten(text, MOST_LETTERS, placeholder="...") for text in self.warnings]
            parts.append(f"warnings={starts}")
        return f"Result({', '.join(parts)})"


def further_estimates(result: Result) -> dict[str, Record]:
    """The Greeks and the bounds that a result has, each with a `value` and a `std_error`."""
    bounds = {"upper_bound": result.upper_bound, "lower_bound": result.lower_bound}
    return {name: estimate for name, estimate in (result.greeks | bounds).items() if estimate}


def bias_of(estimate: Record) -> Any:
    """An estimate's bias, in the shape of its value. A record omits a bias of 0."""

    def zeros(value: Any) -> Any:
        if isinstance(value, dict):
            return Record({name: zeros(part) for name, part in value.items()})
        if isinstance(value, list):
            return list(map(zeros, value))
        return None if value is None else 0.0

    return estimate.get("bias", zeros(estimate.value))


def to_result(text: str) -> Result:
    parts = parse(text)
    if "ci" in parts:
        parts["ci"] = tuple(parts["ci"])
    return Result(**parts)


def _shown(estimate: Record) -> str:
    value = estimate.value
    if (count := _count(value)) <= MOST_ITEMS:
        return _rounded(value, estimate.std_error, bias_of(estimate))
    shape = np.shape(np.array(value, dtype=object))
    return f"<{' by '.join(map(str, shape if math.prod(shape) >= count else [count]))} values>"


def _count(value: Any) -> int:
    if isinstance(value, dict):
        return sum(map(_count, value.values()))
    return sum(map(_count, value)) if isinstance(value, list) else 1


def _rounded(value: Any, std_error: Any, bias: Any) -> str:
    """Shows a number, or lists or dicts of them, down to the second digit of the total error."""
    if value is None:
        return "None"
    if isinstance(value, dict):
        parts = (f"{name}: {_rounded(value[name], std_error[name], bias[name])}" for name in value)
        return f"{{{', '.join(parts)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value, std_error, bias))}]"
    error = (std_error or 0) + bias
    if not 1e-10 < error < 1e10:
        return f"{value!r} ± {error:.2g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
