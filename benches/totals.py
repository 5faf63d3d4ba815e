"""Times a total over a long book against pricing it, in turns, and gives the peak memory of each.

usage: python benches/totals.py [COMMAND [TRADES [ROUNDS]]]

The trades are as short as any can be, which is when summing them weighs the most.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MOST_MEGABYTES, MOST_RATIO = 50, 1.2
FIELDS = [
    "model=black_scholes",
    "vol=0.2",
    "rate=0.05",
    "product=european",
    "right=call",
    "maturity=1",
]


def write_book(path: Path, trades: int) -> None:
    with path.open("w") as book:
        book.write("desk,quantity,spot,strike\n")
        for trade in range(trades):
            book.write(
                f"desk {trade % 10},{trade % 19 - 9},{90 + trade % 21},{80 + trade % 997 / 25}\n"
            )


def run(arguments: list[str]) -> tuple[float, float]:
    """The seconds and the peak megabytes."""
    start = time.perf_counter()
    child = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(arguments)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(
    command: str = "target/release/pathfold", trades: str = "1000000", rounds: str = "5"
) -> int:
    with tempfile.TemporaryDirectory() as folder:
        write_book(book := Path(folder, "book.csv"), int(trades))
        flags = [str(book), "--threads=1", "--paths=256", "--sampler=pseudo", "--format=jsonl"]
        flags += [f"--set={field}" for field in [*FIELDS, "variance_reduction=none"]]
        sides = [[command, "price", "--keep=desk", *flags], [command, "total", "--by=desk", *flags]]
        prices, totals = zip(
            *([run(side) for side in sides] for _ in range(int(rounds))), strict=True
        )
    for name, runs in [("price", prices), ("total", totals)]:
        print(f"{name}: {min(runs)[0]:.1f} s, {max(size for _, size in runs):.0f} MB")
    ratio = min(totals)[0] / min(prices)[0]
    print(
        f"total over price: {ratio:.2f}; the target is {MOST_RATIO}, in under {MOST_MEGABYTES} MB"
    )
    return int(ratio > MOST_RATIO or max(size for _, size in totals) >= MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
