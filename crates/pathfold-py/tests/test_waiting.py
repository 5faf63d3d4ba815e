import multiprocessing
import os
import signal
import threading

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
