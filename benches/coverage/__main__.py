"""Measures how often the default 95% interval holds the true value. Needs QuantLib and SciPy."""

import argparse
import json
import shelve
import statistics
import subprocess
import time
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from families import FAMILIES, Case
from references import Fields, Truth

STUDENT = 2.04
"""A Greek's 95% half-width in standard errors: Student's t quantile for 32 replicates."""


class Verdict(NamedTuple):
    name: str
    miss: float
    """The estimate's distance from the reference value, less the reference's own error bound."""
    reach: float
    size: float
    is_warned: bool


def truth_after(case: Case, greek: str, share: float) -> tuple[float, float]:
    """The reference price after bumping a Greek's parameter, and the size of the bump."""
    model, years = case.model, case.product["maturity"]
    vol = model.get("vol") or model["v0"] ** 0.5
    if greek == "theta":
        return case.truth(model, case.product | {"maturity": years * (1 - share)})[0], share * years
    if greek == "vega":
        move = share * vol
        moved = {"vol": vol + move} if "vol" in model else {"v0": (vol + move) ** 2}
    else:
        name = "rate" if greek == "rho" else "spot"
        move = share * (model["rate"] if greek == "rho" else 100 * vol * years**0.5)
        moved = {name: model[name] + move}
    return case.truth(model | moved, case.product)[0], move


def true_greek(case: Case, greek: str) -> Truth:
    def difference(share: float) -> float:
        (up, move), (down, _) = (truth_after(case, greek, side * share) for side in (1, -1))
        if greek == "gamma":
            return (up - 2 * case.truth(case.model, case.product)[0] + down) / move**2
        return (up - down) / (2 * move)

    near, far = difference(0.005), difference(0.01)
    return near + (near - far) / 3, abs(near - far) / 3 + 1e-8


def truths(case: Case) -> dict[str, Truth]:
    """A case's reference price and Greeks, cached on disk as finite differences are slow."""
    with shelve.open("target/coverage-references") as known:
        key = repr((case.model, case.product, case.greeks))
        if key not in known:
            by_greek = {greek: true_greek(case, greek) for greek in case.greeks}
            known[key] = by_greek | {"price": case.truth(case.model, case.product)}
        found: dict[str, Truth] = known[key]
        return found


def job(case: Case, seed: int, tolerance: float | None) -> Fields:
    method: Fields = {"seed": seed, "greeks": case.greeks}
    if tolerance:
        method["tolerance"] = tolerance * max(truths(case)["price"][0], 1)
    return {"model": case.model, "product": case.product, "method": method} | case.job


def judge(case: Case, result: Fields) -> Iterator[Verdict]:
    for name in case.greeks or ["price"]:
        truth, slack = truths(case)[name]
        if name == "price":
            value, reach = result["price"], (result["ci"][1] - result["ci"][0]) / 2
        else:
            greek = result["greeks"][name]
            value, reach = greek["value"], STUDENT * greek["std_error"] + greek.get("bias", 0)
        miss = max(float(abs(value - truth) - slack), 0)
        yield Verdict(name, miss, reach, max(abs(truth), 1e-3), bool(result["warnings"]))


def summary(verdicts: list[Verdict]) -> str:
    held = statistics.mean(verdict.miss <= verdict.reach for verdict in verdicts)
    warned = statistics.mean(verdict.is_warned for verdict in verdicts)
    far = sum(each.miss > 2.5 * each.reach and not each.is_warned for each in verdicts)
    width = statistics.median(verdict.reach / verdict.size for verdict in verdicts)
    return f"{len(verdicts)} | {held:.0%} | {warned:.0%} | {far} | {width:.4%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help="parts of their names; all by default")
    parser.add_argument("--command", default="target/release/pathfold")
    parser.add_argument("--jobs", type=int, default=40, help="in each family")
    parser.add_argument("--tolerance", type=float, help="as a share of the price, or of 1")
    parser.add_argument("--list", action="store_true", help="print each miss")
    args = parser.parse_args()
    print("| family | values | held | warned | silent and far off | median half-width | ms a job |")
    print("|---|" + "--:|" * 6)
    for name, family in FAMILIES.items():
        if args.families and not any(part in name for part in args.families):
            continue
        cases = [family(Random(f"{name} {number}")) for number in range(args.jobs)]
        jobs = [json.dumps(job(case, seed, args.tolerance)) for seed, case in enumerate(cases)]
        start, command = time.perf_counter(), [args.command, "price", "-", "--format", "jsonl"]
        done = subprocess.run(command, input="\n".join(jobs), capture_output=True, text=True)
        each = 1e3 * (time.perf_counter() - start) / len(jobs)
        if done.returncode:
            raise SystemExit(f"{name}: a job was refused\n{done.stdout}")
        results = [json.loads(line) for line in done.stdout.splitlines()]
        verdicts = [list(judge(*pair)) for pair in zip(cases, results, strict=True)]
        print(f"| {name} | {summary(sum(verdicts, []))} | {each:.0f} |", flush=True)
        for number, of_job in enumerate(verdicts if args.list else []):
            for verdict in (each for each in of_job if each.miss > each.reach):
                miss, reach = verdict.miss / verdict.size, verdict.reach / verdict.size
                print(f"    {number} {verdict.name}: off by {miss:.1e}, allowed {reach:.1e}")


if __name__ == "__main__":
    main()
