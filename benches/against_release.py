"""Times two builds of the command on the standard workloads, in turns, on one thread.

usage: python benches/against_release.py EARLIER_COMMAND [COMMAND]
"""

import json
import subprocess
import sys
import time
from typing import Any

ROUNDS = 15

STOCK = {"type": "black_scholes", "spot": 100, "vol": 0.2, "rate": 0.05}
BASKET = STOCK | {"spot": [100] * 5, "correlation": 0.1}
HESTON = {"type": "heston", "spot": 100, "rate": 0.05, "v0": 0.04, "kappa": 5, "theta": 0.04}
CALL = {"type": "european", "right": "call", "strike": 100, "maturity": 1}
PUT = {"type": "bermudan", "right": "put", "strike": 40, "maturity": 1, "exercise": 50}
LSM = {"basis": "monomial", "degree": 3, "training_paths": 2**17}


def plain(model: object, product: object, paths: int, **method: object) -> dict[str, Any]:
    method |= {"paths": paths, "sampler": "pseudo", "variance_reduction": []}
    return {"model": model, "product": product, "method": method}


WORKLOADS = {
    "basket": [plain(BASKET, CALL, 2**24)],
    "asian": [plain(STOCK, CALL | {"type": "asian", "fixings": 64}, 2**20)],
    "heston": [plain(HESTON | {"xi": 0.25, "rho": -0.5}, CALL, 2**20, scheme="euler", steps=64)],
    "put": [
        plain(STOCK | {"spot": 36, "rate": 0.06}, PUT, 2**17, lsm=LSM, seed=seed)
        for seed in range(4)
    ],
    "1,000 strikes": [plain(BASKET, CALL | {"strike": 80 + k / 25}, 2**19) for k in range(1000)],
    "small jobs": [plain(BASKET | {"vol": 0.1 + k / 1e4}, CALL, 4096) for k in range(3000)],
}


def seconds(command: str, jobs: bytes) -> float:
    start = time.perf_counter()
    arguments = [command, "price", "-", "--threads", "1", "--format", "jsonl"]
    subprocess.run(arguments, input=jobs, capture_output=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    commands = [*sys.argv[1:], "target/release/pathfold"][:2]
    print("| workload | earlier, ms | now, ms | times the earlier speed |\n|---|--:|--:|--:|")
    for name, jobs in WORKLOADS.items():
        text = "\n".join(map(json.dumps, jobs)).encode()
        rounds = [[seconds(command, text) for command in commands] for _ in range(ROUNDS)]
        earlier, now = map(min, zip(*rounds, strict=True))
        print(f"| {name} | {earlier * 1e3:.0f} | {now * 1e3:.0f} | {earlier / now:.2f} |")


if __name__ == "__main__":
    main()
