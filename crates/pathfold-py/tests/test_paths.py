import numpy as np
import pytest

import pathfold

MODEL = {"type": "black_scholes", "spot": 36, "vol": 0.2, "rate": 0.06}
PUT = {"type": "bermudan", "right": "put", "strike": 40, "maturity": 1, "exercise": 50}


def test_paths_are_those_that_are_priced(basket):
    paths = pathfold.paths(basket["model"], [1.0], 10_001, seed=3)
    method = {"paths": 10_001, "seed": 3, "sampler": "pseudo", "variance_reduction": []}
    paid = np.exp(-0.05) * np.maximum(paths.mean(axis=(1, 2)) - 100, 0)
    assert paths.shape == (10_001, 1, 5)
    assert paid.mean() == pytest.approx(pathfold.price(basket | {"method": method}).price, 1e-12)


def test_regression_on_paths_made_by_numpy():
    steps = np.random.default_rng(0).normal(0.04 / 50, 0.2 / 50**0.5, (50, 100_000))
    paths = (36 * np.exp(steps.cumsum(axis=0))).T
    result = pathfold.longstaff_schwartz(paths, PUT, 0.06)
    assert result.price == pytest.approx(4.47781, abs=4 * result.std_error)
    stopped = ~np.isnan(result.exercise_times)
    times = result.exercise_times[stopped]
    paid = np.exp(-0.06 * times) * (40 - paths[stopped, np.rint(50 * times).astype(int) - 1])
    assert paid.sum() / len(paths) == pytest.approx(result.price, 1e-12)
    with pytest.raises(ValueError, match="^paths: "):
        pathfold.longstaff_schwartz(paths.T, PUT, 0.06)


def test_a_policy_can_be_given_back():
    job = {"model": MODEL, "product": PUT, "method": {"paths": 4096}}
    report = pathfold.policy(job)
    again = job | {"method": {"paths": 4096, "lsm": {"policy": report.policy}}}
    assert pathfold.price(again).price == pathfold.price(job).price
    assert report.boundary[10] < report.boundary[-2] < 40
