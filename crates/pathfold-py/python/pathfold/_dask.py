"""Running on a Dask cluster. Dask schedules the tasks, and repeats those of a worker that dies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ._native import Book, Packed, Shared, run_task
from ._progress import Report

if TYPE_CHECKING:
    from distributed import Client, Future

# Several tasks for each thread even out the work, and make a lost one cheap to repeat.
TASKS_PER_THREAD = 4
# The thread count assumed for a cluster with no workers yet, which scales up to its tasks.
THREADS_TO_COME = 64
# A task of fewer chunks, about 13 ms of work, would take longer to send than to run.
LEAST_CHUNKS = 64
# The most chunks in a task, about 3 s of work, so that workers that join late still find some.
MOST_CHUNKS = 16_384
LEAST_SECONDS, MOST_SECONDS = 0.01, 3.0
MOST_JOBS_PER_TASK = 1024
# A shorter job is not worth splitting, which costs planning on the client and a round trip to the
# workers for each round of paths.
LEAST_SECONDS_TO_SPREAD = 1.0


class Cluster:
    """Runs books on a client's workers. Exiting the context cancels their unfinished tasks."""

    def __init__(self, client: Client, threads: int | None, report: Report | None) -> None:
        self.client, self.threads, self.report = client, threads, report
        self.done = self.planned = 0
        self.sent: dict[str, Future[str]] = {}
        self.unfinished: set[Future[Any]] = set()

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        self.client.cancel([*self.unfinished, *self.sent.values()])

    def price(self, book: Book, scenarios: str | None = None, states: int = 1) -> list[str]:
        """`book.price` on the cluster. Long jobs are split by chunks, and the rest are grouped."""
        slots = sum(self.client.nthreads().values()) or THREADS_TO_COME
        jobs, apart = book.pack()
        # Release the shared texts that only an earlier book needed.
        self.sent = {text: self.sent[text] for text in apart if text in self.sent}
        long = long_jobs(jobs, slots)
        groups = list(grouped(jobs, sorted(set(range(len(jobs))) - set(long)), slots, states))
        needs = [sorted({need for at in group for need in jobs[at].needs}) for group in groups]
        futures = self.submit(
            _price_jobs,
            [
                ([jobs[at].text for at in group], own)
                for group, own in zip(groups, needs, strict=True)
            ],
            [[apart[need] for need in own] for own in needs],
            scenarios=scenarios,
        )
        sizes = (LEAST_CHUNKS, MOST_CHUNKS, TASKS_PER_THREAD * slots)
        spread = book.select(long).price_in_parts(self.threads, self.run_round, sizes, scenarios)
        results = dict(zip(long, spread, strict=True))
        for group, texts in zip(groups, self.gather(futures), strict=True):
            results.update(zip(group, texts, strict=True))
        return [results[position] for position in range(len(jobs))]

    def run_round(self, texts: list[str]) -> list[str]:
        brief, *slices = texts
        return self.gather(self.submit(_run_chunks, slices, [[brief]] * len(slices)))

    def submit(
        self,
        work: Callable[..., Any],
        tasks: Sequence[object],
        shared: list[list[str]],
        **options: Any,
    ) -> list[Future[Any]]:
        # Send a shared text as a task's result: each worker fetches it once and, unlike scattered
        # data, it can be recomputed if it is lost.
        for text, uses in Counter(text for texts in shared for text in texts).items():
            if uses > 1 and text not in self.sent:
                self.sent[text] = self.client.submit(_hold, text, pure=False)
        held = [[self.sent.get(text, text) for text in texts] for texts in shared]
        futures = self.client.map(
            work, tasks, held, pure=False, threads=self.threads or 1, **options
        )
        self.planned += len(futures)
        self.unfinished.update(futures)
        return futures

    def gather(self, futures: list[Future[Any]]) -> list[Any]:
        from distributed import as_completed

        if self.report:
            # A wrapper of a client need not pass on its event loop.
            for _ in as_completed(futures, loop=getattr(self.client, "loop", None)):
                self.done += 1
                self.report(self.done, self.planned, 0.0)
        results = list(self.client.gather(futures))
        self.unfinished.difference_update(futures)
        return results


def long_jobs(jobs: Sequence[Packed], slots: int) -> list[int]:
    """The positions of the jobs that would leave most of the cluster idle as single tasks."""
    least = max(LEAST_SECONDS_TO_SPREAD, 2 * sum(job.seconds for job in jobs) / slots)
    are_few = TASKS_PER_THREAD * len(jobs) <= slots
    return [
        position
        for position, job in enumerate(jobs)
        if len(jobs) == 1 or job.seconds > least or (job.is_open_ended and are_few)
    ]


def grouped(
    jobs: Sequence[Packed], positions: list[int], slots: int, states: int
) -> Iterator[list[int]]:
    """Groups of about equal work. Jobs that can share their paths stay together."""
    share = states * sum(jobs[at].seconds for at in positions) / (TASKS_PER_THREAD * slots)
    size = min(max(share, LEAST_SECONDS), MOST_SECONDS)
    group: list[int] = []
    seconds = 0.0
    for position in sorted(positions, key=lambda at: jobs[at].sharing_key):
        own = states * jobs[position].seconds
        if group and (seconds + own > size or len(group) == MOST_JOBS_PER_TASK):
            yield group
            group, seconds = [], 0.0
        group.append(position)
        seconds += own
    if group:
        yield group


def _hold(text: str) -> str:
    return text


@lru_cache(maxsize=32)
def _read(text: str) -> Shared:
    """Parses a shared text, cached so that a worker factorises its correlation only once."""
    return Shared(text)


def _watch() -> Report:
    """A callback by which a cancelled task stops itself, as Dask cannot stop a running task."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def stop_if_cancelled(*_: float) -> None:
        if task is not None and task.state == "cancelled":
            # Unlike an error, this is harmless if the task has been requested again since.
            raise Reschedule

    return stop_if_cancelled


def _run_chunks(chunks: str, shared: list[str], threads: int) -> str:
    return run_task(_read(shared[0]), chunks, threads, _watch())


def _price_jobs(
    task: tuple[list[str], list[int]], shared: list[str], threads: int, scenarios: str | None
) -> list[str]:
    packed, needs = task
    book = Book.unpack(packed, dict(zip(needs, map(_read, shared), strict=True)))
    return book.price(threads, _watch(), scenarios)
