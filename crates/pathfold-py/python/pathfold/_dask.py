"""Running on a Dask cluster. Dask schedules the tasks, and repeats those of a worker that dies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from ._native import Book, run_task
from ._progress import Report

if TYPE_CHECKING:
    from distributed import Client

# Several tasks for each thread even out the work, and make a lost one cheap to repeat.
TASKS_PER_THREAD = 4
# A task of fewer chunks, about 13 ms of work, would take longer to send than to run.
LEAST_CHUNKS = 64
MOST_JOBS_PER_TASK = 1024

Output = TypeVar("Output")


def price(book: Book, client: Client, threads: int | None, report: Report | None) -> list[str]:
    """Spreads a book by groups of jobs, or a few jobs each by ranges of its chunks."""
    scheduler = _Scheduler(client, 1 if threads is None else threads, report)
    slots = max(1, sum(client.nthreads().values()))
    packed = book.pack()
    if len(packed) <= max(1, slots - 1):
        return book.price_in_parts(
            threads,
            lambda tasks: scheduler.map(_run_chunks, tasks),
            LEAST_CHUNKS,
            TASKS_PER_THREAD * slots,
        )

    # Jobs that can share their paths stay together.
    order = sorted(range(len(packed)), key=lambda position: packed[position][0])
    size = min(MOST_JOBS_PER_TASK, -(-len(order) // (TASKS_PER_THREAD * slots)))
    groups = [[packed[p][1] for p in order[at : at + size]] for at in range(0, len(order), size)]
    results = (result for group in scheduler.map(_price_jobs, groups) for result in group)
    return [result for _, result in sorted(zip(order, results, strict=True))]


class _Scheduler:
    def __init__(self, client: Client, threads: int, report: Report | None) -> None:
        self.client, self.threads, self.report = client, threads, report
        self.done = self.planned = 0

    def map(self, work: Callable[[Any, int], Output], tasks: Sequence[object]) -> list[Output]:
        from distributed import as_completed

        futures = self.client.map(work, tasks, pure=False, threads=self.threads)
        self.planned += len(futures)
        try:
            for _ in as_completed(futures) if self.report else ():
                self.done += 1
                if self.report:
                    self.report(self.done, self.planned, 0.0)
            return list(self.client.gather(futures))
        except BaseException:
            self.client.cancel(futures)
            raise


def _run_chunks(task: str, threads: int) -> str:
    return run_task(task, threads)


def _price_jobs(packed: list[str], threads: int) -> list[str]:
    return Book.unpack(packed).price(threads, None)
