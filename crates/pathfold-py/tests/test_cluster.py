import json
import os
import signal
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
    [(key, text)] = _native.Book([basket], {}).pack()
    foreign = json.dumps(json.loads(text) | {"release": pathfold.__version__})
    book = SimpleNamespace(pack=lambda: [(key, foreign)] * 6)
    with pytest.raises(ValueError, match="^book: is from pathfold .* this worker has"):
        _dask.price(book, client, None, None)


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
