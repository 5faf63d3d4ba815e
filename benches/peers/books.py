"""The books of `src/books.rs`, and how a peer reports on one."""

import time
from collections.abc import Callable
from typing import NamedTuple

SPOT, RATE = 100.0, 0.04
# The ex-dividend times and cash amounts of the chain's stock.
DIVIDENDS = [(0.1 + quarter / 4, 0.6) for quarter in range(8)]


class Option(NamedTuple):
    strike: float
    maturity: float
    vol: float


class Outcome(NamedTuple):
    seconds: float
    price: float
    # 0 for a method that does not sample at random.
    std_error: float = 0.0


CHAIN = [
    Option(80 + 2 * step, months / 12, 0.25)
    for months in (1, 2, 3, 4, 6, 9, 12, 15, 18, 24)
    for step in range(20)
]
# Each option is priced as a digital call, an American put and a call under Heston.
SURVEY = [Option(85 + n * 7 % 30, 0.25 * (1 + n % 7), 0.1 + 0.03 * n) for n in range(16)]


def timed(price: Callable[[], float]) -> Outcome:
    start = time.perf_counter()
    value = price()
    return Outcome(time.perf_counter() - start, value)


def report(price: Callable[[Option], Outcome], book: list[Option]) -> None:
    """Prints every job's outcome, on one line."""
    # A formula takes microseconds, so one pass would time only cold caches.
    passes, start = [], time.perf_counter()
    while time.perf_counter() - start < 0.05:
        passes.append([price(option) for option in book])
    best = min(passes, key=lambda outcomes: sum(outcome.seconds for outcome in outcomes))
    print(*(number for outcome in best for number in outcome))
