"""Input that could pass for another number."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pathfold

MODEL = {"type": "black_scholes", "spot": 200, "vol": 0.2, "rate": 0.05}
CALL = {"type": "european", "right": "call", "strike": 210, "maturity": 1}
PUT = CALL | {"type": "bermudan", "right": "put", "exercise": 2}


def job(**fields):
    model, product = dict(MODEL), dict(CALL)
    for name, value in fields.items():
        (product if name in [*CALL, "weights"] else model)[name] = value
    return {"model": model, "product": product, "method": {"paths": 256}}


def price_as_row(job):
    row = job["model"] | job["product"] | job["method"]
    row |= {"model": job["model"]["type"], "product": row.pop("type")}
    return pathfold.price(pd.DataFrame([row])).iloc[0]


def assert_refused(job, field):
    with pytest.raises(ValueError, match=rf"^(model|product)\.{field}: "):
        pathfold.price(job)
    assert field in price_as_row(job).error


def test_a_strike_in_percent_is_a_share_of_todays_level():
    expected = pathfold.price(job()).price
    for result in [pathfold.price(job(strike="105%")), price_as_row(job(strike="105%"))]:
        assert result.price == expected
        assert "105% is 210" in result.warnings[0]
    with pytest.warns(UserWarning, match="105% is 210"):
        pathfold.policy(job() | {"product": PUT | {"strike": "105%"}})
    assert_refused(job(maturity="50%"), "maturity")


def test_spots_that_run_together_in_a_frame_are_refused():
    assert "100|120" in price_as_row(job(spot="100,120", correlation=0.5)).error


@pytest.mark.parametrize(
    "span",
    [
        *(np.timedelta64(6, unit) for unit in ["Y", "M", "D", "ns"]),
        np.array(6, "timedelta64[M]"),
        datetime.timedelta(days=182),
        pd.Timedelta(days=182),
    ],
    ids=repr,
)
def test_a_span_of_time_is_no_count_of_years(span):
    with pytest.raises(ValueError, match="^product.maturity: .*years or a date.*(?i:timedelta)"):
        pathfold.price(job(maturity=span))
    with pytest.raises(ValueError, match="^times: "):
        pathfold.paths(MODEL, np.array([span]), 10)


def test_a_span_of_time_in_a_frame_is_refused():
    for span in [np.timedelta64(182, "D"), np.timedelta64(6, "ns"), datetime.timedelta(days=182)]:
        assert_refused(job(maturity=span), "maturity")


def test_a_masked_value_is_no_number():
    masked = np.ma.array([0.01, 0.02], mask=[False, True])
    for value in [masked, list(masked), masked[1], np.ma.array(0.02, mask=True)]:
        assert_refused(job(spot=[200, 200], correlation=0, dividend_yield=value), "dividend_yield")
    assert pathfold.price(job(spot=np.ma.array(200))) == pathfold.price(job())
    with pytest.raises(ValueError, match="^times: "):
        pathfold.paths(MODEL, masked, 10)


@pytest.mark.parametrize("gap", [pd.NA, pd.NaT, pa.scalar(None, pa.float64())], ids=repr)
def test_a_missing_value_is_read_as_nan_is(gap):
    with pytest.raises(ValueError, match="^model.dividend_yield: "):
        pathfold.price(job(dividend_yield=gap))
    quotes = [{"expiry": 1, "strike": strike, "vol": 0.2} for strike in (90, 100, 110)]
    fits = [
        pathfold.calibrate([row | {"price": cell} for row in quotes], "local_vol", spot=100, rate=0)
        for cell in (gap, np.nan, None)
    ]
    assert fits[0] == fits[1] == fits[2]


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
def test_a_table_from_polars_or_arrow_is_its_rows(table):
    pair = {"spot": [200, 200], "correlation": table({"a": [1.0, 0.3], "b": [0.3, 1.0]})}
    listed = pair | {"correlation": [[1, 0.3], [0.3, 1]]}
    assert pathfold.price(job(**pair)) == pathfold.price(job(**listed))


def test_paths_of_ones_own_hold_nothing_but_prices():
    paths = pathfold.paths(MODEL, [0.5, 1.0], 100)
    masked = np.ma.masked_greater(paths, 250)
    for bad in [masked, [list(path) for path in masked], paths.astype("timedelta64[D]")]:
        with pytest.raises(ValueError, match="^paths: "):
            pathfold.longstaff_schwartz(bad, PUT, 0.05)
    unmasked = pathfold.longstaff_schwartz(np.ma.array(paths), PUT, 0.05)
    assert unmasked.price == pathfold.longstaff_schwartz(paths, PUT, 0.05).price


NAMES = list("abc")
LABELLED = {
    "spot": pd.Series([100, 200, 300], NAMES),
    "vol": pd.Series([0.1, 0.2, 0.4], NAMES),
    "dividend_yield": pd.Series([0, 0.01, 0.05], NAMES),
    "weights": pd.Series([0.2, 0.3, 0.5], NAMES),
    "correlation": pd.DataFrame([[1, 0.1, 0.5], [0.1, 1, 0.3], [0.5, 0.3, 1]], NAMES, NAMES),
}


def test_series_and_a_correlation_frame_are_aligned_to_the_spots():
    plain = job(**{name: value.to_numpy() for name, value in LABELLED.items()})
    fields = {name: value.loc[list("cab")] for name, value in LABELLED.items()}
    fields |= {"spot": LABELLED["spot"], "correlation": fields["correlation"][list("bca")]}
    shuffled = job(**fields)
    assert pathfold.price(shuffled) == pathfold.price(plain)
    assert price_as_row(shuffled).price == pathfold.price(plain).price
    assert np.array_equal(*(pathfold.paths(each["model"], [1], 10) for each in [shuffled, plain]))


@pytest.mark.parametrize("labels", ["abd", "aab", "ab", "abcd"])
def test_labels_that_do_not_match_are_refused(labels):
    assert_refused(job(**LABELLED | {"vol": pd.Series(0.2, list(labels))}), "vol")
    columns = pd.DataFrame(0.5, NAMES, list(labels))
    assert_refused(job(**LABELLED | {"correlation": columns}), "correlation")


def test_spots_with_no_labels_take_only_one_order():
    fields = LABELLED | {"spot": [100, 200, 300]}
    assert pathfold.price(job(**fields)) == pathfold.price(job(**LABELLED))
    assert_refused(job(**fields | {"weights": fields["weights"][::-1]}), "weights")
