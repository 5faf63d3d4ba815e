"""Showing progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._native import Forecast

Progress = bool | Callable[[int, int], object]
Report = Callable[[int, int, float], object]
"""A callback taking the work done, the work planned, and the share of the jobs finished."""


@contextmanager
def reporter(progress: Progress) -> Iterator[Report | None]:
    if callable(progress):
        yield lambda done, planned, _: progress(done, planned)
    elif not progress:
        yield None
    else:
        start, forecast = time.monotonic(), Forecast()

        def report(done: int, planned: int, finished: float) -> None:
            share, left = forecast.update(time.monotonic() - start, done, planned, finished)
            _show(min(share, 0.99), left)

        try:
            yield report
            _show(1, "")
        finally:
            print(file=sys.stderr)


def _show(share: float, left: str) -> None:
    # The blanks erase the rest of a longer previous line.
    line = f"pathfold: {share:4.0%}  {left}".rstrip()
    print(f"\r{'':44}\r{line}", end="", file=sys.stderr, flush=True)
