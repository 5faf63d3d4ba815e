"""Times two builds of the command in turns, and many small jobs against one large one.

usage: python benches/against_release.py EARLIER_COMMAND [--survey FILE] [--only NAME ...]

With a survey of jobs whose true prices are known, its Americans and its Heston Europeans are
run to a standard error of 1e-4 of the price, or 1e-4 if that is more.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

Job = dict[str, Any]

COMMAND = "target/release/pathfold"
# Rounds beyond `--rounds` stop once the slower build has taken this many seconds in total.
PATIENCE = 20

STOCK = {"type": "black_scholes", "spot": 100, "vol": 0.2, "rate": 0.05}
BASKET = STOCK | {"spot": [100] * 5, "correlation": 0.1}
HESTON = {"type": "heston", "spot": 100, "rate": 0.05, "v0": 0.04, "kappa": 5, "theta": 0.04}
CALL = {"type": "european", "right": "call", "strike": 100, "maturity": 1}
PUT = {"type": "bermudan", "right": "put", "strike": 40, "maturity": 1, "exercise": 50}
LSM = {"basis": "monomial", "degree": 3, "training_paths": 2**17}


def plain(model: object, product: object, paths: int, **method: object) -> Job:
    method |= {"paths": paths, "sampler": "pseudo", "variance_reduction": []}
    return {"model": model, "product": product, "method": method}


def small_jobs(count: int) -> list[Job]:
    return [plain(BASKET | {"vol": 0.15 + k / 1e5}, CALL, 4096) for k in range(count)]


def chain(right: str) -> list[Job]:
    """An American chain of ten expiries by twenty strikes, on a stock with quarterly dividends."""
    dividends = [{"time": 0.1 + quarter / 4, "amount": 0.6} for quarter in range(8)]
    model = STOCK | {"vol": 0.25, "rate": 0.04, "dividends": dividends}
    option = {"type": "american", "right": right}
    return [
        {"model": model, "product": option | {"strike": strike, "maturity": months / 12}}
        for months in (1, 2, 3, 4, 6, 9, 12, 15, 18, 24)
        for strike in range(80, 120, 2)
    ]


WORKLOADS = {
    "basket": [plain(BASKET, CALL, 2**24)],
    "asian": [plain(STOCK, CALL | {"type": "asian", "fixings": 64}, 2**20)],
    "heston": [plain(HESTON | {"xi": 0.25, "rho": -0.5}, CALL, 2**20, scheme="euler", steps=64)],
    "put": [
        plain(STOCK | {"spot": 36, "rate": 0.06}, PUT, 2**17, lsm=LSM, seed=seed)
        for seed in range(4)
    ],
    "1,000 strikes": [plain(BASKET, CALL | {"strike": 80 + k / 25}, 2**19) for k in range(1000)],
    "small jobs": small_jobs(3000),
    "chain of puts": chain("put"),
    "chain of calls": chain("call"),
}


def to_a_tolerance(survey: Path, family: str) -> list[Job]:
    cases = [json.loads(line) for line in survey.read_text().splitlines()]
    cases = [case for case in cases if case["family"] == family]
    for case in cases:
        case["job"]["method"]["tolerance"] = 1e-4 * max(case["expect"]["price"], 1)
    return [case["job"] for case in cases]


def seconds(command: str, jobs: list[Job], threads: int) -> float:
    with tempfile.NamedTemporaryFile("w", suffix=".jsonl") as book:
        print(*map(json.dumps, jobs), sep="\n", file=book, flush=True)
        arguments = [command, "price", book.name, "--threads", str(threads), "--format", "jsonl"]
        start = time.perf_counter()
        subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
        return time.perf_counter() - start


def race(name: str, sides: list[tuple[str, list[Job]]], threads: int, fewest: int) -> None:
    rounds: list[list[float]] = []
    while len(rounds) < fewest or (len(rounds) < 15 and sum(map(max, rounds)) < PATIENCE):
        rounds.append([seconds(command, jobs, threads) for command, jobs in sides])
    first, second = map(min, zip(*rounds, strict=True))
    print(f"| {name} | {first * 1e3:.0f} | {second * 1e3:.0f} | {first / second:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier")
    parser.add_argument("--survey", type=Path)
    parser.add_argument("--only", nargs="+", default=[], help="parts of the workloads' names")
    parser.add_argument("--rounds", type=int, default=5, help="the fewest")
    options = parser.parse_args()
    families = ["american", "heston"] if options.survey else []
    surveyed = {f"survey: {name}": to_a_tolerance(options.survey, name) for name in families}

    def is_wanted(name: str) -> bool:
        return not options.only or any(part in name for part in options.only)

    print("| one thread | earlier, ms | now, ms | times the earlier speed |\n|---|--:|--:|--:|")
    for name, jobs in (WORKLOADS | surveyed).items():
        if is_wanted(name):
            race(name, [(options.earlier, jobs), (COMMAND, jobs)], 1, options.rounds)
    if is_wanted("10,000 baskets"):
        print("\n| all threads | as many jobs, ms | as one, ms | ratio |\n|---|--:|--:|--:|")
        sides = [(COMMAND, small_jobs(10_000)), (COMMAND, [plain(BASKET, CALL, 10_000 * 4096)])]
        race("10,000 baskets", sides, os.cpu_count() or 1, options.rounds)


if __name__ == "__main__":
    main()
