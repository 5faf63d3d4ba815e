import numpy as np
import pandas as pd
import pytest
from conftest import CRATES

import pathfold

PUT = {"type": "european", "right": "put", "strike": 100, "maturity": 1}
SURFACE = {
    "expiries": [0.5, 1],
    "strikes": [85, 100, 115],
    "vols": [[0.26, 0.22, None], [0.25, 0.22, 0.2]],
}
FRAME = pd.DataFrame(SURFACE["vols"], index=SURFACE["expiries"], columns=SURFACE["strikes"])
LOCAL_VOL = {"type": "local_vol", "spot": 100, "rate": 0.03, "surface": SURFACE}
HESTON = {"v0": 0.04, "kappa": 1, "theta": 0.05, "xi": 0.5, "rho": -0.6}
JUMPS = {"jump_intensity": 0.5, "jump_mean": -0.1, "jump_vol": 0.1}
BATES = {"type": "bates", "spot": 100, "rate": 0.03} | HESTON | JUMPS
SPOTS = pd.Series({"a": 100, "b": 90})


def priced(model):
    return pathfold.price({"model": model, "product": PUT, "method": {"paths": 2048}})


@pytest.mark.parametrize(
    "surface",
    [
        {name: np.array(part) for name, part in SURFACE.items()},
        FRAME,
        FRAME.astype("Float64").rename(columns=str),
        [FRAME],
        {"vols": FRAME},
        SURFACE | {"vols": FRAME},
        SURFACE | {"vols": pd.DataFrame(SURFACE["vols"])},
    ],
)
def test_a_surface_may_be_arrays_or_a_frame(surface):
    result = priced(LOCAL_VOL | {"surface": surface})
    assert result == priced(LOCAL_VOL)
    assert result.fit.mean_error <= result.fit.max_error < 1e-3


def test_a_frames_labels_must_match_and_only_its_nan_is_no_quote():
    with pytest.raises(ValueError, match=r"surface\.strikes: do not match"):
        priced(LOCAL_VOL | {"surface": SURFACE | {"vols": FRAME.iloc[:, ::-1]}})
    with pytest.raises(ValueError, match=r"surface\.vols"):
        priced(LOCAL_VOL | {"surface": SURFACE | {"vols": FRAME.to_numpy()}})


@pytest.mark.parametrize("name", [*HESTON, *JUMPS, "future", "quanto", "surface"])
def test_each_assets_field_is_aligned_or_refused(name):
    model = (LOCAL_VOL if name == "surface" else BATES) | {"spot": SPOTS, "correlation": 0.5}
    first, second = {
        "future": (True, False),
        "quanto": ({"rate": 0.01, "fx_vol": 0.1, "correlation": 0.3}, None),
        "surface": (SURFACE, SURFACE | {"strikes": [80, 90, 100]}),
    }.get(name) or (BATES[name], BATES[name] / 2)
    labelled = pd.Series([second, first], index=["b", "a"])
    assert priced(model | {name: labelled}) == priced(model | {name: [first, second]})
    with pytest.raises(ValueError, match=f"model.{name}: its labels"):
        priced(model | {name: labelled.rename({"a": "c"})})


def test_a_book_has_surfaces_quantos_and_the_fit():
    quanto = {"rate": 0.01, "fx_vol": 0.1, "correlation": 0.3}
    terms = {"product": "european", "right": "put", "strike": 100, "maturity": 1, "paths": 2048}
    terms |= {"spot": 100, "rate": 0.03}
    parts = {f"quanto.{name}": value for name, value in quanto.items()}
    rows = [{"model": "local_vol", "surface": FRAME}, {"model": "bates"} | HESTON | JUMPS | parts]
    results = pathfold.price(pd.DataFrame([terms | row for row in rows]))
    assert list(results.price) == [
        priced(LOCAL_VOL).price,
        priced(BATES | {"quanto": quanto}).price,
    ]
    assert results.fit_max_error[0] == priced(LOCAL_VOL).fit.max_error


@pytest.mark.parametrize("model", [LOCAL_VOL | {"surface": FRAME}, BATES, BATES | {"future": True}])
def test_paths_have_the_forward_as_their_mean(model):
    ends = pathfold.paths(model, times=[0.5, 1], paths=50_000, seed=1)[:, 1, 0]
    forward = 100 if model.get("future") else 100 * np.exp(0.03)
    assert abs(ends.mean() - forward) < 4 * ends.std() / np.sqrt(len(ends))


@pytest.fixture
def quotes():
    return pd.read_csv(CRATES / "pathfold-cli/jobs/quotes.csv", skiprows=1)


@pytest.mark.parametrize("kind", ["local_vol", "heston"])
def test_a_frame_and_its_records_give_one_model_that_prices(quotes, kind):
    fit = pathfold.calibrate(quotes, kind, correlation=0.6)
    assert fit == pathfold.calibrate(quotes.to_dict("records"), model=kind, correlation=0.6)
    assert fit.assets == ["ALDER", "BIRCH", "CEDAR"] and fit.model.spot == [100, 48, 250]
    assert fit.max_error == pd.DataFrame(fit.quotes).error.abs().max() < 0.02
    assert priced(fit.model).price > 0


def test_a_labelled_setting_is_aligned(quotes):
    spots, bare = pd.Series({"CEDAR": 250, "ALDER": 100, "BIRCH": 48}), quotes.drop(columns="spot")
    fit = pathfold.calibrate(bare, "local_vol", spot=spots, correlation=0.6)
    assert fit.model.spot == [100, 48, 250]
    with pytest.raises(ValueError, match="spot: its labels"):
        pathfold.calibrate(bare, "local_vol", spot=spots[1:], correlation=0.6)


def test_a_bad_quote_is_named_by_its_index(quotes):
    quotes.loc[30, "vol"] = None
    with pytest.raises(ValueError, match="row 30, vol"):
        pathfold.calibrate(quotes[24:48], "heston")
