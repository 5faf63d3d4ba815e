"""What a book is worth."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import count, islice
from typing import TYPE_CHECKING, Any, overload

from . import _frame
from ._dask import Cluster
from ._market import Market, is_frame, read_market, read_scenarios
from ._native import Book, Ledger
from ._price import TableOptions
from ._progress import Progress, Report, reporter
from ._result import Record, parse
from ._types import Frame

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame
    from typing_extensions import Unpack

# How many valuations are in memory at once. A cluster needs enough to keep all its workers busy.
WINDOW, CLUSTER_WINDOW = 8_192, 131_072
LEAST_TRADES_IN_WINDOW = 256
MOST_FAILURES_NAMED = 10
COLUMNS = [
    "scenario",
    "group",
    "value",
    "std_error",
    "bias",
    "ci_low",
    "ci_high",
    "trades",
    "failed",
]


class _TotalOptions(TableOptions, total=False):
    by: str | None
    scenarios: Any


@dataclass
class _Window:
    book: Book
    groups: list[str | None]
    names: list[str]
    """Each trade's name in messages, if its job has no id."""


@overload
def total(trades: Frame, /, **options: Unpack[_TotalOptions]) -> DataFrame: ...
@overload
def total(
    trades: Iterable[Mapping[str, Any]], /, **options: Unpack[_TotalOptions]
) -> list[Record]: ...
def total(
    trades: Any,
    /,
    *,
    by: str | None = None,
    market: Market | None = None,
    scenarios: Any = None,
    threads: int | None = None,
    progress: Progress = False,
    client: Client | None = None,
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
    """Sums quantity times price over a book, with an error that allows for what its trades share.

    The book is a DataFrame laid out like a CSV book, or any iterable of jobs, which is read as it
    is needed. The other arguments are those of `price`.

    Args:
        by: A column, or a key of the jobs. Each of its values gets a total too.
        scenarios: Moves such as `[{"name": "crash", "spot": -0.2, "vol": 0.1, "rate": 0}]`, a
            DataFrame of them, or a JSON file. `spot` is a share of the price, and the others are
            added. `spot` and `vol` may be dicts by asset.

    Returns:
        For the market as it is and then for each scenario, a row for each group and one for the
        whole book. They are a DataFrame if the book is, and otherwise a list. A trade that cannot
        be priced is counted in `failed`, listed in the whole book's `failures`, and warned of.

    Raises:
        ValueError: If the market, a scenario or a keyword is bad.
    """
    if isinstance(trades, str | bytes | Mapping) or not isinstance(trades, Iterable):
        raise TypeError(f"total takes a list of jobs or a DataFrame, not {type(trades)}")
    if (keep or keep_rest) and not is_frame(trades):
        raise TypeError("keep is for a DataFrame")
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
    ledger = Ledger(read_scenarios(scenarios), defaults)
    size = max(
        LEAST_TRADES_IN_WINDOW, (WINDOW if client is None else CLUSTER_WINDOW) // ledger.states
    )
    notes: dict[str, None] = {}
    if is_frame(trades):
        kept = [keep] if isinstance(keep, str) else list(keep)
        windows = _of_frame(trades, by, kept, keep_rest, defaults, size, notes)
    else:
        windows = _of_jobs(iter(trades), by, defaults, size, notes)
    with reporter(progress) as report:
        failures = _add(windows, ledger, client, threads, report)

    rows = [(parse(text), columns) for text, columns in ledger.rows()]
    for row, _ in rows:
        if row.group is None:
            row["failures"] = [each for each in failures if each.scenario in (None, row.scenario)]
            notes.update(dict.fromkeys(row.warnings))
    for note in [*_failure_notes(failures), *notes]:
        warnings.warn(note, stacklevel=2)
    return _to_frame(rows) if is_frame(trades) else [row for row, _ in rows]


def _of_jobs(
    jobs: Iterator[Any], by: str | None, defaults: dict[str, Any], size: int, notes: dict[str, None]
) -> Iterator[_Window]:
    for start in count(0, size):
        if not (some := list(islice(jobs, size))):
            return
        book = Book(some, defaults, by)
        notes.update(dict.fromkeys(book.notes))
        yield _Window(book, book.groups, [f"trade {start + at}" for at in range(len(some))])


def _of_frame(
    frame: Any,
    by: str | None,
    keep: list[str],
    keep_rest: bool,
    defaults: dict[str, Any],
    size: int,
    notes: dict[str, None],
) -> Iterator[_Window]:
    if by is not None and by not in frame.columns:
        raise ValueError(f'by: the DataFrame has no column "{by}"')
    # Read the frame whole: the conventions for numbers and dates are inferred from all its rows.
    book = _frame.read(
        frame, keep if by is None else [*keep, by], keep_rest, defaults, is_total=True
    )
    notes.update(dict.fromkeys(book.notes))
    for start in range(0, len(frame), size):
        rows = frame.iloc[start : start + size]
        groups: list[str | None] = (
            [None] * len(rows) if by is None else list(_frame.texts(rows[by]))
        )
        yield _Window(book.select(range(start, start + len(rows))), groups, _frame.names(rows))


def _add(
    windows: Iterator[_Window],
    ledger: Ledger,
    client: Client | None,
    threads: int | None,
    report: Report | None,
) -> list[Record]:
    """Adds the trades to the ledger in order, wherever they are priced. Returns the failures."""
    failures = []
    with nullcontext() if client is None else Cluster(client, threads, report) as cluster:
        for window in windows:
            if cluster is None:
                shares = window.book.price(threads, report, ledger.scenarios)
            else:
                shares = cluster.price(window.book, ledger.scenarios, ledger.states)
            trades = list(zip(window.groups, window.names, shares, strict=True))
            for at, label, scenario, error in ledger.add(trades):
                failures.append(
                    Record(trade=label or window.names[at], scenario=scenario, error=error)
                )
    return failures


def _failure_notes(failures: list[Record]) -> list[str]:
    def line(failure: Record) -> str:
        scenario = "" if failure.scenario is None else f' in scenario "{failure.scenario}"'
        return f"\n{failure.trade}{scenario}: {failure.error}"

    named = "".join(map(line, failures[:MOST_FAILURES_NAMED]))
    rest = len(failures) - MOST_FAILURES_NAMED
    more = f"\nand {rest} more, in the whole book's failures" if rest > 0 else ""
    return [f"trades are left out, as they could not be priced:{named}{more}"] if failures else []


def _to_frame(rows: list[tuple[Record, list[tuple[str, list[float]]]]]) -> DataFrame:
    import pandas

    def parts(name: str, numbers: Iterable[float]) -> dict[str, float]:
        return dict(zip([name, f"{name}_std_error", f"{name}_bias"], numbers, strict=True))

    def cells(row: Record, greeks: list[tuple[str, list[float]]]) -> dict[str, Any]:
        own = row | {"ci_low": row.ci[0], "ci_high": row.ci[1]}
        change = row.get("change", dict.fromkeys(["value", "std_error", "bias"], float("nan")))
        return (
            {name: own[name] for name in COLUMNS}
            | parts("change", [change["value"], change["std_error"], change.get("bias", 0.0)])
            | {"warnings": row.warnings, "failures": row.get("failures")}
            | {key: cell for column in greeks for key, cell in parts(*column).items()}
        )

    return pandas.DataFrame([cells(*row) for row in rows])
