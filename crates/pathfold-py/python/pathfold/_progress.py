"""Showing progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[int, int], object]
Progress = bool | Report


@contextmanager
def reporter(progress: Progress) -> Iterator[Report | None]:
    if callable(progress):
        yield progress
    elif not progress:
        yield None
    else:
        try:
            yield _show
        finally:
            print(file=sys.stderr)


def _show(done: int, planned: int) -> None:
    print(f"\rpathfold: {done / max(planned, 1):4.0%}", end="", file=sys.stderr, flush=True)
