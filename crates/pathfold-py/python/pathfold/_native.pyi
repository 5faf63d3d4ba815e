from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__version__: str

class Book:
    def __init__(self, jobs: Sequence[object]) -> None: ...
    @staticmethod
    def from_rows(headers: list[str], rows: list[list[Any]], keep: list[str]) -> Book: ...
    @staticmethod
    def unpack(packed: list[str]) -> Book: ...
    def pack(self) -> list[tuple[int, str]]: ...
    def price(
        self, threads: int | None, progress: Callable[[int, int], object] | None
    ) -> list[str]: ...
    def price_in_parts(
        self,
        threads: int | None,
        schedule: Callable[[list[str]], list[str]],
        least_chunks: int,
        most_tasks: int,
    ) -> list[str]: ...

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
