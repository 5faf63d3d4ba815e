"""The one function that prices."""

from __future__ import annotations

import datetime
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from inspect import cleandoc
from textwrap import indent
from typing import TYPE_CHECKING, Any, TypedDict, overload

from . import _frame
from ._dask import Cluster
from ._market import Market, read_market
from ._native import Book, field_guide
from ._progress import Progress, reporter
from ._result import Result, to_result
from ._types import Frame, Row

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame
    from typing_extensions import Unpack


class _Options(TypedDict, total=False):
    threads: int | None
    progress: Progress
    client: Client | None
    market: Market | None
    greeks: str | Sequence[str] | None
    paths: float | str | None
    tolerance: float | None
    seed: int | None
    confidence: float | None
    sampler: str | None
    cash_flows: bool | None
    valuation_date: datetime.date | str | None
    day_count: str | None


class TableOptions(_Options, total=False):
    keep: Sequence[str]
    keep_rest: bool


@overload
def price(job: Mapping[str, Any], /, **options: Unpack[_Options]) -> Result: ...
@overload
def price(job: Row, /, **options: Unpack[TableOptions]) -> Result: ...
@overload
def price(jobs: Frame, /, **options: Unpack[TableOptions]) -> DataFrame: ...
@overload
def price(jobs: Iterable[Mapping[str, Any]], /, **options: Unpack[_Options]) -> list[Result]: ...
def price(
    jobs: Any,
    /,
    *,
    threads: int | None = None,
    progress: Progress = False,
    client: Client | None = None,
    market: Market | None = None,
    keep: Sequence[str] = (),
    keep_rest: bool = False,
    greeks: str | Sequence[str] | None = None,
    paths: float | str | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    confidence: float | None = None,
    sampler: str | None = None,
    cash_flows: bool | None = None,
    valuation_date: datetime.date | str | None = None,
    day_count: str | None = None,
) -> Any:
    """Prices a job, a list of jobs, a DataFrame laid out like a CSV book, or one row of it.

    A job is a dict in the job format. NumPy values and dates serve wherever numbers, lists and
    dates do. Neither `threads`, `progress` nor `client` changes a bit of a result.

    Args:
        threads: How many threads to use; by default one for each core. With a `client` it is for
            each task, and by default 1.
        progress: True shows progress on standard error. A function is called with the work done
            and the work known so far.
        client: A Dask client to run on.
        market: Named assets, for jobs that have `assets` in place of a model: a dict, or a JSON
            file.
        keep: Columns of a DataFrame to carry through to the results.
        keep_rest: Also carry through every column that is no field of a row's own types.
        greeks, paths, tolerance, seed, confidence, sampler, cash_flows, valuation_date, day_count:
            For the jobs that do not say, as the command's flags are. `greeks` may be "all". If a
            job overrides one, there is a warning.

    Returns:
        A result, a list of them, or a DataFrame with the same index. In a list or a DataFrame, a
        bad job has an `error` and the others are still priced.

    Raises:
        ValueError: If a single job is bad. The message names the field.
    """
    defaults = {
        "market": read_market(market),
        "greeks": greeks,
        "paths": paths,
        "tolerance": tolerance,
        "seed": seed,
        "confidence": confidence,
        "sampler": sampler,
        "cash_flows": cash_flows,
        "valuation_date": valuation_date,
        "day_count": day_count,
    }

    def run(book: Book) -> list[Result]:
        for note in book.notes:
            warnings.warn(note, stacklevel=3)
        with reporter(progress) as report:
            if client is None:
                return list(map(to_result, book.price(threads, report, None)))
            with Cluster(client, threads, report) as cluster:
                return list(map(to_result, cluster.price(book)))

    pandas = sys.modules.get("pandas")
    kept = [keep] if isinstance(keep, str) else list(keep)
    if pandas is not None and isinstance(jobs, pandas.DataFrame):
        book = _frame.read(jobs, kept, keep_rest, defaults)
        return _frame.results(jobs, book, kept, run(book))
    if pandas is not None and isinstance(jobs, pandas.Series) and not _is_column_of_jobs(jobs):
        if not isinstance(jobs.get("product"), Mapping):
            row = jobs.to_frame().T
            [result] = run(_frame.read(row, kept, keep_rest, defaults))
            return _unless_failed(_frame.with_id(result, row))
        jobs = jobs.dropna().to_dict()
    if keep or keep_rest:
        raise TypeError("keep is for a DataFrame")
    if isinstance(jobs, str | bytes) or not isinstance(jobs, Iterable):
        raise TypeError(f"price takes a dict, a list of them or a DataFrame, not {type(jobs)}")
    if not isinstance(jobs, Mapping):
        return run(Book(list(jobs), defaults))
    [result] = run(Book([jobs], defaults))
    return _unless_failed(result)


def _is_column_of_jobs(series: Any) -> bool:
    return len(series) == 0 or any(isinstance(job, Mapping) and "product" in job for job in series)


def _unless_failed(result: Result) -> Result:
    if result.error is not None:
        raise ValueError(result.error)
    return result


# The field lists come from the native readers, so `help` shows exactly what this build accepts.
_FIELDS = f"Fields, with defaults in brackets:\n\n{indent(field_guide(), '    ')}"
price.__doc__ = f"{cleandoc(price.__doc__ or '')}\n\n{_FIELDS}"
