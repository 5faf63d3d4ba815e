from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__version__: str

class Book:
    notes: list[str]
    rest: list[tuple[int, list[bool]]]
    def __init__(self, jobs: Sequence[object], defaults: dict[str, Any]) -> None: ...
    @staticmethod
    def from_rows(
        headers: list[str],
        rows: list[tuple[str, list[Any]]],
        keep: list[str],
        keep_rest: bool,
        defaults: dict[str, Any],
    ) -> Book: ...
    @staticmethod
    def unpack(packed: list[str]) -> Book: ...
    def pack(self) -> list[tuple[int, str]]: ...
    def price(
        self, threads: int | None, progress: Callable[[int, int, float], object] | None
    ) -> list[str]: ...
    def price_in_parts(
        self,
        threads: int | None,
        schedule: Callable[[list[str]], list[str]],
        least_chunks: int,
        most_tasks: int,
    ) -> list[str]: ...

class Forecast:
    def update(
        self, seconds: float, done: int, planned: int, jobs_finished: float
    ) -> tuple[float, str]: ...

def field_guide() -> str: ...
def run_task(task: str, threads: int) -> str: ...
def calibrate(
    headers: list[str], rows: list[tuple[str, list[Any]]], model: str, settings: dict[str, Any]
) -> tuple[str, list[str]]: ...
def paths(
    model: object, times: object, method: object, threads: int | None
) -> NDArray[np.float64]: ...
def policy(job: object, threads: int | None) -> tuple[str, list[str]]: ...
def longstaff_schwartz(
    paths: NDArray[np.float64], product: object, rate: object, lsm: object, threads: int | None
) -> str: ...
