from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__version__: str

class Packed:
    text: str
    needs: list[int]
    sharing_key: int
    seconds: float
    is_open_ended: bool

class Shared:
    def __init__(self, text: str) -> None: ...

class Book:
    notes: list[str]
    rest: list[tuple[int, list[bool]]]
    groups: list[str | None]
    def __init__(
        self, jobs: Sequence[object], defaults: dict[str, Any], by: str | None = None
    ) -> None: ...
    @staticmethod
    def from_rows(
        headers: list[str],
        rows: list[tuple[str, list[Any]]],
        keep: list[str],
        keep_rest: bool,
        defaults: dict[str, Any],
        is_total: bool,
    ) -> Book: ...
    @staticmethod
    def unpack(packed: list[str], apart: dict[int, Shared]) -> Book: ...
    def pack(self) -> tuple[list[Packed], list[str]]: ...
    def select(self, positions: Sequence[int]) -> Book: ...
    def price(
        self,
        threads: int | None,
        progress: Callable[[int, int, float], object] | None,
        scenarios: str | None,
    ) -> list[str]: ...
    def price_in_parts(
        self,
        threads: int | None,
        schedule: Callable[[list[str]], list[str]],
        sizes: tuple[int, int, int],
        scenarios: str | None,
    ) -> list[str]: ...

class Ledger:
    scenarios: str
    states: int
    def __init__(self, scenarios: object, defaults: dict[str, Any]) -> None: ...
    def add(
        self, trades: list[tuple[str | None, str, str]]
    ) -> list[tuple[int, str | None, str | None, str]]: ...
    def rows(self) -> list[tuple[str, list[tuple[str, list[float]]]]]: ...

class Forecast:
    def update(
        self, seconds: float, done: int, planned: int, jobs_finished: float
    ) -> tuple[float, str]: ...

def field_guide() -> str: ...
def run_task(
    brief: Shared, slice: str, threads: int, watch: Callable[[int, int, float], object]
) -> str: ...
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
