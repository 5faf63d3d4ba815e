"""Times two builds of the command in turns, and many small jobs against one large one.

usage: python benches/against_release.py EARLIER_COMMAND [--survey FILE] [--notes FILE]
       [--desk FOLDER] [--only NAME ...]

With a survey of jobs whose true prices are known, its Americans and its Heston Europeans are
run to a standard error of 1e-4 of the price, or 1e-4 if that is more. Notes are jobs under the
key "job", which are priced by the default method. A desk is a folder with trades.csv and
market.json.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

Job = dict[str, Any]

COMMAND = "target/release/pathfold"
# Rounds beyond `--rounds` stop once the slower build has taken this many seconds in total.
PATIENCE = 10

STOCK = {"type": "black_scholes", "spot": 100, "vol": 0.2, "rate": 0.05}
BASKET = STOCK | {"spot": [100] * 5, "correlation": 0.1}
HESTON = {"type": "heston", "spot": 100, "rate": 0.05, "v0": 0.04, "kappa": 5, "theta": 0.04}
CALL = {"type": "european", "right": "call", "strike": 100, "maturity": 1}
PUT = {"type": "bermudan", "right": "put", "strike": 40, "maturity": 1, "exercise": 50}
LSM = {"basis": "monomial", "degree": 3, "training_paths": 2**17}
SMILE = {"expiries": [0.25, 1], "strikes": [70, 85, 100, 115, 130]}
SMILE_VOLS = [[0.34, 0.27, 0.21, 0.18, 0.19], [0.28, 0.24, 0.21, 0.19, 0.18]]
LOCAL_VOL = {"type": "local_vol", "spot": 100, "rate": 0, "surface": SMILE | {"vols": SMILE_VOLS}}
INITIAL = [100, 48, 230]
THREE_ASSETS = STOCK | {"spot": INITIAL, "vol": [0.25, 0.3, 0.22], "correlation": 0.55}
NOTE = {
    "type": "script",
    "script": """owed = 0
on observations:
    worst = min(spot / initial)
    owed += 0.025
    if worst >= 0.7:
        pay(owed)
        owed = 0
    if worst >= 1:
        pay(1)
        stop
on maturity:
    worst = min(spot / initial)
    pay(worst if worst < 0.6 else 1)
""",
    "dates": {"observations": {"count": 12, "end": 3}, "maturity": 3},
    "terms": {"initial": INITIAL},
}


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
    "basket": [plain(BASKET, CALL, 2**25)],
    "asian": [plain(STOCK, CALL | {"type": "asian", "fixings": 64}, 2**22)],
    "heston": [plain(HESTON | {"xi": 0.25, "rho": -0.5}, CALL, 2**21, scheme="euler", steps=64)],
    "put": [
        plain(STOCK | {"spot": 36, "rate": 0.06}, PUT, 2**17, lsm=LSM, seed=seed)
        for seed in range(8)
    ],
    "note": [plain(THREE_ASSETS, NOTE, 2**22)],
    "local_vol": [plain(LOCAL_VOL, CALL, 2**21, scheme="milstein", steps=96)],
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


def priced(command: str, *arguments: str, book: str = "") -> tuple[float, list[Job]]:
    """The seconds that one thread takes, and the results."""
    start = time.perf_counter()
    run = [command, "price", *arguments, "--threads", "1", "--format", "jsonl"]
    output = subprocess.run(run, input=book, capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - start, [json.loads(line) for line in output.splitlines()]


def total_error(result: Job) -> float:
    return float(result["std_error"] + result["bias"])


def compare_notes(commands: list[str], notes: Path) -> None:
    """The gain is the ratio of the best time by the mean square of the total error."""
    print("\n| default method | earlier, ms | now, ms | gain |\n|---|--:|--:|--:|")
    for line in notes.read_text().splitlines():
        job = json.loads(line)["job"]
        books = [json.dumps(job | {"method": {"seed": seed}}) for seed in range(16)]
        rounds = [[priced(command, "-", book=book) for command in commands] for book in books]
        sides = list(zip(*rounds, strict=True))
        then, now = (min(time for time, _ in side) for side in sides)
        before, after = (sum(total_error(each[0]) ** 2 for _, each in side) for side in sides)
        gain = then * before / (now * after)
        print(f"| {job['id']} | {then * 1e3:.0f} | {now * 1e3:.0f} | {gain:.1f} |", flush=True)


def compare_desk(commands: list[str], desk: Path) -> None:
    """One run each, since the earlier command takes minutes. Trades are grouped by `desk`."""
    arguments = [str(desk / "trades.csv"), "--market", str(desk / "market.json"), "--keep-rest"]
    print("\n| the desk | seconds | median total error by kind |\n|---|--:|---|")
    for name, command in zip(["earlier", "now"], commands, strict=True):
        taken, results = priced(command, *arguments)
        errors: dict[str, list[float]] = {}
        for result in (result for result in results if result["price"]):
            share = total_error(result) / abs(result["price"])
            errors.setdefault(result["kept"]["desk"], []).append(share)
        medians = [f"{kind} {statistics.median(each):.3%}" for kind, each in errors.items()]
        print(f"| {name} | {taken:.1f} | {', '.join(medians)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier")
    parser.add_argument("--survey", type=Path)
    parser.add_argument("--notes", type=Path)
    parser.add_argument("--desk", type=Path)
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
    if options.notes:
        compare_notes([options.earlier, COMMAND], options.notes)
    if options.desk:
        compare_desk([options.earlier, COMMAND], options.desk)
    if is_wanted("10,000 baskets"):
        print("\n| all threads | as many jobs, ms | as one, ms | ratio |\n|---|--:|--:|--:|")
        sides = [(COMMAND, small_jobs(10_000)), (COMMAND, [plain(BASKET, CALL, 10_000 * 4096)])]
        race("10,000 baskets", sides, os.cpu_count() or 1, options.rounds)


if __name__ == "__main__":
    main()
