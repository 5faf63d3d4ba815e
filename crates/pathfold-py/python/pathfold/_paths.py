"""Paths as arrays, and early exercise."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._result import Record, parse


def paths(
    model: Mapping[str, Any],
    times: ArrayLike,
    paths: int,
    *,
    seed: int = 0,
    scheme: str | None = None,
    steps: int | None = None,
    threads: int | None = None,
) -> NDArray[np.float64]:
    """Simulates a model's prices at increasing times, in years, by path, time and asset.

    `seed`, `scheme` and `steps` are those of a job's method.
    """
    method = {"paths": paths, "seed": seed, "scheme": scheme, "steps": steps}
    return _native.paths(model, times, method, threads)


def longstaff_schwartz(
    paths: ArrayLike,
    product: Mapping[str, Any],
    rate: float | Mapping[str, Any],
    *,
    lsm: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> Record:
    """Values a bermudan on your own paths, by regression on those same paths.

    Args:
        paths: Prices by path, exercise date and, if there are several, asset.
        product: A bermudan in the job format.
        rate: A number or a curve.
        lsm: `basis` and `degree`, or a `policy` to follow in place of fitting one.

    Returns:
        The `price`, its `std_error`, the `policy`, and `exercise_times`: an array of when each
        path exercises, with NaN where it never does.
    """
    prices = _to_prices(paths)
    result = parse(_native.longstaff_schwartz(prices, product, rate, lsm or {}, threads))
    result["exercise_times"] = np.array(result["exercise_times"], dtype=np.float64)
    return result


def _to_prices(paths: ArrayLike) -> NDArray[np.float64]:
    """Refuses what NumPy would silently turn into numbers."""
    if _is_masked(paths):
        raise ValueError("paths: has masked values; fill them, or leave those paths out")
    array = np.asarray(paths)
    if array.dtype.kind in "mMc":
        raise ValueError(f"paths: must be prices, got {array.dtype}")
    return np.require(array, np.float64, "A")


def _is_masked(values: object) -> bool:
    if isinstance(values, list | tuple):
        return any(map(_is_masked, values))
    return isinstance(values, np.ma.MaskedArray) and bool(np.any(values.mask))


def policy(job: Mapping[str, Any], *, threads: int | None = None) -> Record:
    """Fits the exercise policy of a bermudan, an american or a script with choices.

    Returns:
        For each of the `times`, the `probabilities` of exercise and, for one asset, the
        `boundary`; and the `policy`, which a job can take as its `method.lsm.policy`.
    """
    report, doubts = _native.policy(job, threads)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return parse(report)
