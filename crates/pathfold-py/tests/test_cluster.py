import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import pathfold
from pathfold import _dask, _native


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=3, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


LONG_JOBS = {
    "sobol, controls and greeks": ({}, {"paths": 2**22, "greeks": ["delta", "gamma", "theta"]}),
    "tolerance": ({}, {"tolerance": 0.002, "sampler": "pseudo", "variance_reduction": []}),
    "multilevel": ({}, {"scheme": "euler", "sampler": "pseudo", "multilevel": {"rmse": 0.004}}),
    "early exercise": (
        {"type": "bermudan", "right": "put", "exercise": 6},
        {"paths": 2**20, "greeks": ["rho"], "lsm": {"training_paths": 20_000}},
    ),
}


@pytest.mark.parametrize("name", LONG_JOBS)
def test_one_job_spread_by_chunks_has_the_local_bits(client, basket, name):
    product, method = LONG_JOBS[name]
    job = basket | {"product": basket["product"] | product, "method": method}
    tasks = []
    spread = pathfold.price(job, client=client, progress=lambda done, _: tasks.append(done))
    assert spread == pathfold.price(job)
    assert len(tasks) > 1


@pytest.mark.parametrize("choice", ["issuer_may_pay(1)", "if spot > 110: stop"])
def test_a_script_has_the_local_bits(client, callable_note, choice):
    script = callable_note["product"]["script"].replace("issuer_may_pay(1)", choice)
    job = callable_note | {"product": callable_note["product"] | {"script": script}}
    if "stop" in choice:
        del job["method"]["lsm"]
    long, tasks = job | {"method": job["method"] | {"paths": 2**23}}, []
    spread = pathfold.price(long, client=client, progress=lambda done, _: tasks.append(done))
    assert spread == pathfold.price(long)
    assert spread.cash_flows
    assert len(tasks) > 1

    terms = [{"coupon": coupon} for coupon in (0.02, 0.03, 0.04)] + [{}]
    book = [job | {"product": job["product"] | {"terms": own}} for own in terms]
    assert pathfold.price(book, client=client) == pathfold.price(book)


def test_a_book_spread_by_groups_has_the_local_bits(client, varied_jobs, basket, book_path):
    bad = [{"id": "empty"}, basket | {"model": basket["model"] | {"vol": float("nan")}}]
    assert pathfold.price(varied_jobs + bad, client=client) == pathfold.price(varied_jobs + bad)
    frame = pd.read_csv(book_path)
    assert pathfold.price(frame, client=client).equals(pathfold.price(frame))
    with pytest.raises(ValueError, match="^model.vol"):
        pathfold.price(bad[1], client=client)


@pytest.mark.parametrize("jobs", [1, 6])
def test_the_warnings_of_reading_a_job_come_back(client, basket, jobs):
    book = [basket | {"product": basket["product"] | {"strike": "105%"}}] * jobs
    results = pathfold.price(book, client=client)
    assert results == pathfold.price(book)
    assert all("105% is 105" in result.warnings[0] for result in results)


def test_a_worker_refuses_a_book_from_another_build(client, basket):
    [job], _ = _native.Book([basket], {}).pack()
    foreign = json.dumps(json.loads(job.text) | {"release": pathfold.__version__})
    with pytest.raises(ValueError, match="^book: is from pathfold .* this worker has"):
        client.submit(_dask._price_jobs, ([foreign], []), [], 1, None).result()


def test_a_worker_killed_in_mid_run_changes_nothing(client, basket):
    job = basket | {"method": {"paths": 2**27}}
    victims = set(client.run(os.getpid).values())

    def kill_one(done, planned):
        if done == 2:
            assert planned > 6
            os.kill(min(victims), signal.SIGKILL)

    assert pathfold.price(job, client=client, progress=kill_one) == pathfold.price(job)
    assert min(victims) not in client.run(os.getpid).values()


def test_local_vol_has_the_local_bits(client):
    vols = pd.DataFrame([[0.26, 0.22, None], [0.25, 0.22, 0.2]], [0.5, 1], [85, 100, 115])
    job = {
        "model": {"type": "local_vol", "spot": 100, "rate": 0.03, "surface": vols},
        "product": {"type": "european", "right": "put", "strike": 95, "maturity": 1},
        "method": {"paths": 2**21, "steps": 16},
    }
    tasks = []
    spread = pathfold.price(job, client=client, progress=lambda done, _: tasks.append(done))
    assert spread == pathfold.price(job) and spread.fit and len(tasks) > 1
    short = [job | {"method": {"paths": 4096, "seed": seed}} for seed in range(3)]
    assert pathfold.price(short, client=client) == pathfold.price(short)


def desk_book(trades, paths):
    smile = {"expiries": [1], "strikes": [80, 100, 120], "vols": [[0.25, 0.2, 0.18]]}
    assets = {
        "A": {"type": "black_scholes", "spot": 100, "vol": 0.2},
        "B": {"type": "local_vol", "spot": 100, "surface": smile},
    }
    market = {
        "valuation_date": "2026-12-18",
        "rate": 0.03,
        "assets": assets,
        "correlation": [["A", "B", 0.5]],
    }
    book = pd.DataFrame({"strike": range(90, 90 + trades)}).assign(
        desk=lambda book: book.strike % 3,
        quantity=lambda book: book.strike % 5 - 2,
        assets=lambda book: book.strike.map(lambda strike: ["B", "A|B"][strike % 2]),
        product="european",
        right="call",
        maturity="2027-06-18",
    )
    scenarios = [{"name": "down", "spot": {"A": -0.1}}, {"name": "wild", "vol": 0.05}]
    return book, {"market": market, "scenarios": scenarios, "by": "desk", "paths": paths}


@pytest.mark.filterwarnings("ignore:with warnings")
def test_a_worker_killed_during_a_total_changes_no_bit(client):
    book, options = desk_book(24, 2**14)
    client.wait_for_workers(3)
    victim = min(client.run(os.getpid).values())

    def kill_one(done, planned):
        if done == 2:
            assert planned > 6
            os.kill(victim, signal.SIGKILL)

    spread = pathfold.total(book, client=client, progress=kill_one, greeks="delta", **options)
    assert spread.equals(pathfold.total(book, greeks="delta", **options))
    assert victim not in client.run(os.getpid).values()


@pytest.mark.filterwarnings("ignore:with warnings")
def test_a_total_of_one_long_trade_is_spread_by_its_chunks(client):
    (book, options), tasks = desk_book(1, 2**20), []
    spread = pathfold.total(
        book, client=client, progress=lambda done, _: tasks.append(done), **options
    )
    assert spread.equals(pathfold.total(book, **options)) and len(tasks) > 2


def test_tasks_are_sized_by_their_work(basket):
    def plan(methods, slots):
        jobs, _ = _native.Book([basket | {"method": method} for method in methods], {}).pack()
        long = _dask.long_jobs(jobs, slots)
        short = [position for position in range(len(jobs)) if position not in long]
        return long, [len(group) for group in _dask.grouped(jobs, short, slots, 1)]

    assert plan([{}] * 63, 64) == ([], [1] * 63)
    assert plan([{"paths": 256}] * 20, 64) == ([], [20])
    assert plan([{}, {"paths": 2**30}, {}], 64) == ([1], [1, 1])
    assert max(plan([{"paths": 2**25}] * 100, 1)[1]) <= 4


def test_a_cluster_with_no_workers_yet_is_given_many_tasks(client, basket):
    starting = SimpleNamespace(
        nthreads=dict,
        submit=client.submit,
        map=client.map,
        gather=client.gather,
        cancel=client.cancel,
    )
    planned = []
    pathfold.price(
        [basket | {"method": {}}] * 20,
        client=starting,
        progress=lambda _, known: planned.append(known),
    )
    assert planned[-1] == 20


def test_a_large_model_is_set_apart_from_its_jobs(client, basket):
    matrix = [[0.3 + 0.7 * (i == j) for i in range(60)] for j in range(60)]
    model = basket["model"] | {"spot": [100] * 60, "correlation": matrix}
    book = [basket | {"model": model, "method": {"paths": 512, "seed": seed}} for seed in range(5)]
    jobs, apart = _native.Book(book, {}).pack()
    assert len(apart) == 1 and all(len(job.text) < 1000 for job in jobs)
    assert pathfold.price(book, client=client) == pathfold.price(book)


def test_the_workers_stop_when_the_caller_does(client, basket):
    endless = basket | {"method": {"tolerance": 1e-9, "sampler": "pseudo", "paths": 2**40}}
    book = [basket | {"method": {"paths": 2**20}}, endless, endless]

    def running():
        return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    def wait_until(is_so):
        deadline = time.monotonic() + 60
        while not is_so():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def press_ctrl_c(*_):
        wait_until(running)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pathfold.price(book, client=client, progress=press_ctrl_c)
    wait_until(lambda: not running())


def test_progress_needs_no_default_client(basket):
    # In a process of its own, since this one has a default client.
    program = """if True:
        import json, sys, pathfold
        from distributed import Client, LocalCluster

        job, reports = json.loads(sys.argv[1]), []
        options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
        with LocalCluster(n_workers=1, processes=False, **options) as cluster:
            with Client(cluster, set_as_default=False) as client:
                spread = pathfold.price(
                    [job] * 2, client=client, progress=lambda *report: reports.append(report)
                )
        assert spread == pathfold.price([job] * 2)
        assert reports[-1][0] == reports[-1][1] > 0
    """
    subprocess.run([sys.executable, "-c", program, json.dumps(basket)], check=True)
