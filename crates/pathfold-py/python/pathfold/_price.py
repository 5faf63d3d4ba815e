"""The one function that prices."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _dask, _frame
from ._native import Book
from ._progress import Progress, reporter
from ._result import Result, to_result

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame


@overload
def price(
    jobs: DataFrame,
    /,
    *,
    threads: int | None = None,
    progress: Progress = False,
    client: Client | None = None,
    keep: Sequence[str] = (),
) -> DataFrame: ...
@overload
def price(
    job: Mapping[str, Any],
    /,
    *,
    threads: int | None = None,
    progress: Progress = False,
    client: Client | None = None,
) -> Result: ...
@overload
def price(
    jobs: Iterable[Mapping[str, Any]],
    /,
    *,
    threads: int | None = None,
    progress: Progress = False,
    client: Client | None = None,
) -> list[Result]: ...
def price(
    jobs: Any,
    /,
    *,
    threads: int | None = None,
    progress: Progress = False,
    client: Client | None = None,
    keep: Sequence[str] = (),
) -> Any:
    """Prices a job, a list of jobs, or a DataFrame laid out like a CSV book.

    A job is a dict in the job format. NumPy values and dates serve wherever numbers, lists and
    dates do. No argument but the job changes a bit of its result.

    Args:
        threads: How many threads to use; by default one for each core. With a `client` it is for
            each task, and by default 1.
        progress: True shows progress on standard error. A function is called with the work done
            and the work known so far.
        client: A Dask client to run on.
        keep: Columns of a DataFrame to carry through to the results.

    Returns:
        A result, a list of them, or a DataFrame with the same index. In a list or a DataFrame, a
        bad job has an `error` and the others are still priced.

    Raises:
        ValueError: If a single job is bad. The message names the field.
    """

    def run(book: Book) -> list[Result]:
        with reporter(progress) as report:
            if client is None:
                return list(map(to_result, book.price(threads, report)))
            return list(map(to_result, _dask.price(book, client, threads, report)))

    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(jobs, pandas.DataFrame):
        return _frame.price(jobs, [keep] if isinstance(keep, str) else list(keep), run)
    if keep:
        raise TypeError("keep is for a DataFrame")
    if isinstance(jobs, str | bytes) or not isinstance(jobs, Iterable):
        raise TypeError(f"price takes a dict, a list of them or a DataFrame, not {type(jobs)}")
    if not isinstance(jobs, Mapping):
        return run(Book(list(jobs)))
    [result] = run(Book([jobs]))
    if result.error is not None:
        raise ValueError(result.error)
    return result
