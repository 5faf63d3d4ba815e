import multiprocessing
import os
import signal
import threading

import numpy as np
import pytest

import pathfold


def endless(job):
    return job | {"method": {"paths": 10**14}}


def test_other_threads_run_and_ctrl_c_stops_the_work(basket):
    # A shell's background job starts with the signal ignored, and this would never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    started = threading.Event()

    def interrupt():
        started.wait()
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        pathfold.price(endless(basket), progress=lambda done, _: done and started.set())
    assert pathfold.price(basket).price == pytest.approx(7.023, abs=0.01)


def test_ctrl_c_stops_a_long_fit_before_any_path_is_planned():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    grid = {"expiries": np.linspace(0.05, 3, 100), "strikes": np.linspace(60, 150, 100)}
    vols = np.random.default_rng(0).uniform(0.2, 0.203, (32, 100, 100))
    model = {"type": "local_vol", "spot": [100] * 32, "rate": 0, "correlation": 0}
    model["surface"] = [grid | {"vols": each} for each in vols]
    call = {"type": "european", "right": "call", "strike": 100, "maturity": 1}
    reports = []

    def interrupt(*report):
        reports.append(report)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        pathfold.price({"model": model, "product": call}, threads=1, progress=interrupt)
    assert reports == [(0, 0)]


def test_progress_is_reported_to_the_end(basket, capsys):
    reports = []
    pathfold.price(basket, progress=lambda *report: reports.append(report))
    assert reports[-1][0] == reports[-1][1] > 0
    pathfold.price(basket, progress=True)
    assert capsys.readouterr().err.endswith("100%\n")


def test_an_exception_from_the_progress_function_stops_the_work(basket):
    with pytest.raises(ZeroDivisionError):
        pathfold.price(endless(basket), progress=lambda *_: 1 / 0)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_price(basket):
    expected = pathfold.price(basket)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(pathfold.price, [basket] * 4).get(timeout=60) == [expected] * 4


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_fit_fits_for_itself():
    strikes = [60 + 2 * step for step in range(48)]
    vols = [
        [0.2 + 0.003 * (7 * row * strike % 11) / 11 for strike in strikes] for row in range(300)
    ]
    surface = {
        "expiries": [0.01 * (row + 5) for row in range(300)],
        "strikes": strikes,
        "vols": vols,
    }
    job = {
        "model": {"type": "local_vol", "spot": 100, "rate": 0, "surface": surface},
        "product": {"type": "european", "right": "call", "strike": 100, "maturity": 0.1},
        "method": {"paths": 1024},
    }
    pools = []

    def fork_once(*_):
        if not pools:
            pools.append(multiprocessing.get_context("fork").Pool(1))

    # Progress is first reported while another thread is still fitting.
    expected = pathfold.price(job, progress=fork_once)
    with pools[0] as pool:
        assert pool.apply_async(pathfold.price, [job]).get(timeout=60) == expected
