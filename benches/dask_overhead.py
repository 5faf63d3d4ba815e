"""Measures what a Dask task costs beyond its work, on a local cluster. Needs pathfold[dask]."""

import time
from collections.abc import Callable

from distributed import Client, LocalCluster

import pathfold

TASKS = 400
MODEL = {"type": "black_scholes", "spot": [100] * 5, "vol": 0.2, "rate": 0.05, "correlation": 0.1}
CALL = {"type": "european", "right": "call", "strike": 100, "maturity": 1}


def best_times(*sides: Callable[[], object]) -> list[float]:
    best = [float("inf")] * len(sides)
    for _ in range(7):
        for index, side in enumerate(sides):
            start = time.perf_counter()
            side()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def main() -> None:
    tiny = {"model": MODEL, "product": CALL, "method": {"paths": 2}}
    long = {"model": MODEL, "product": CALL, "method": {"paths": 2**27, "sampler": "pseudo"}}
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        # Every job of a mapped list is a task.
        wave, flood = best_times(
            lambda: client.gather(client.map(pathfold.price, [tiny] * 8, pure=False)),
            lambda: client.gather(client.map(pathfold.price, [tiny] * TASKS, pure=False)),
        )
        print(f"a round of 8 tasks with no work: {wave * 1e3:.1f} ms")
        print(f"each of {TASKS} such tasks at once: {flood / TASKS * 1e3:.2f} ms")
        local, spread = best_times(
            lambda: pathfold.price(long, threads=2), lambda: pathfold.price(long, client=client)
        )
        print(f"2^27 paths: {local:.2f} s on two threads, {spread:.2f} s on two workers")


if __name__ == "__main__":
    main()
