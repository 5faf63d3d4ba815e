import datetime
import io
import json
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pathfold

MODEL = {"type": "black_scholes", "spot": [100, 50], "vol": 0.2, "rate": 0.03, "correlation": 0.5}
SCRIPT = """
    total = 0
    on Fixings:
        total += min(spot / Initial)
        pay(coupons[index] * total)
"""
DATES = ["2026-11-02", "2026-12-01", "2027-06-01"]
PRODUCT = {
    "type": "script",
    "script": SCRIPT,
    "terms": {"Initial": [100, 40], "coupons": [0.01, 0.02, 0.03]},
    "dates": {"Fixings": DATES},
    "history": [{"time": DATES[0], "spot": [90, 45]}, {"time": DATES[1], "spot": [95, 30]}],
}
PRICES = pd.DataFrame({"b": [45, 30], "a": [90, 95]}, index=pd.to_datetime(DATES[:2]))
SPOTS = pd.Series({"a": 100, "b": 50})


def job(spot=MODEL["spot"], **changes):
    return {
        "model": MODEL | {"spot": spot},
        "product": PRODUCT | changes,
        "method": {"paths": 4096},
        "valuation_date": datetime.date(2027, 1, 4),
    }


def frame(**columns):
    row = MODEL | {"model": "black_scholes", "product": "script", "script": SCRIPT, "paths": 4096}
    del row["type"]
    row |= {"valuation_date": pd.Timestamp("2027-01-04"), "history": PRODUCT["history"]}
    return pd.DataFrame([row | columns])


@pytest.fixture(scope="module")
def expected():
    return pathfold.price(job())


def test_a_script_has_the_bits_of_the_command(callable_note, command, tmp_path):
    (tmp_path / "note.json").write_text(json.dumps(callable_note))
    [printed], result = command(tmp_path / "note.json"), pathfold.price(callable_note)
    for field in ["price", "lower_bound", "cash_flows"]:
        assert getattr(result, field) == printed[field]


def test_a_result_has_the_bound_and_a_table_of_cash_flows(callable_note):
    result = pathfold.price(callable_note)
    assert result.upper_bound is None
    assert result.lower_bound.value <= result.price
    flows = pd.DataFrame(result.cash_flows)
    assert list(flows) == ["time", "amount", "present_value", "stop_probability"]
    assert flows.present_value.sum() == pytest.approx(result.price)
    assert result.cash_flows[0].time == 0.5
    assert "lower_bound=" in repr(result)
    assert "cash_flows=<4 dates>" in repr(result)
    assert pickle.loads(pickle.dumps(result)) == result
    assert pathfold.policy(callable_note).policy.format == 2


def test_a_frame_has_them_too(callable_note):
    row = callable_note["model"] | callable_note["product"] | {"paths": 8192, "cash_flows": True}
    del row["type"]
    row |= {"model": "black_scholes", "product": "script", **callable_note["method"]["lsm"]}
    priced, result = pathfold.price(pd.DataFrame([row])), pathfold.price(callable_note)
    assert priced.lower_bound[0] == result.lower_bound.value
    assert priced.lower_bound_std_error[0] == result.lower_bound.std_error
    assert priced.cash_flows[0] == result.cash_flows


@pytest.mark.parametrize(
    "dates",
    [
        np.array(DATES, dtype="datetime64[D]"),
        pd.to_datetime(DATES),
        pd.Series(pd.to_datetime(DATES)),
        [datetime.datetime.fromisoformat(date) for date in DATES],
    ],
)
def test_dates_may_be_of_any_type(expected, dates):
    assert pathfold.price(job(dates={"Fixings": dates})) == expected


@pytest.mark.parametrize(
    "terms",
    [
        {"Initial": np.array([100, 40]), "coupons": pd.Series([0.01, 0.02, 0.03])},
        {"Initial": pd.Series({"b": 40, "a": 100}), "coupons": (0.01, 0.02, 0.03)},
        {"Initial": [100, 40], "coupons": pd.Series([0.01, 0.02, 0.03], pd.to_datetime(DATES))},
        pd.Series({"coupons": [0.01, 0.02, 0.03], "Initial": pd.Series({"b": 40, "a": 100})}),
    ],
)
def test_a_term_with_the_labels_of_the_assets_is_aligned_to_them(expected, terms):
    assert pathfold.price(job(SPOTS, terms=terms)) == expected


@pytest.mark.parametrize(
    "history",
    [
        PRICES,
        pd.DataFrame(PRODUCT["history"]).assign(low=np.nan),
        pd.DataFrame(PRODUCT["history"]).set_index("time"),
        pd.Series([[90, 45], [95, 30]], PRICES.index),
        [{"time": time, "spot": spots} for time, spots in PRICES.iterrows()],
        [
            {"time": np.datetime64(e["time"]), "spot": np.array(e["spot"])}
            for e in PRODUCT["history"]
        ],
    ],
)
def test_a_history_may_be_a_table(expected, history):
    assert pathfold.price(job(SPOTS, history=history)) == expected


def test_the_history_of_one_asset_may_be_a_series():
    terms = PRODUCT["terms"] | {"Initial": 100}
    entries = [{"time": DATES[0], "spot": 90}, {"time": DATES[1], "spot": 95}]
    jobs = [job(100, terms=terms, history=history) for history in (PRICES["a"], entries)]
    assert pathfold.price(jobs[0]) == pathfold.price(jobs[1])


@pytest.mark.parametrize("labels", [["a", "c"], ["A", "B"], ["a"]])
def test_labels_that_do_not_pair_off_are_refused(labels):
    terms = PRODUCT["terms"] | {"Initial": pd.Series(100, labels)}
    with pytest.raises(ValueError, match=r"product\.terms\.Initial: its labels"):
        pathfold.price(job(SPOTS, terms=terms))
    with pytest.raises(ValueError, match=r"product\.history\.0\.spot: its labels"):
        pathfold.price(job(SPOTS, history=pd.DataFrame(90, PRICES.index, labels)))


def test_two_orders_are_refused_if_the_spots_have_no_labels():
    terms = PRODUCT["terms"] | {"Initial": pd.Series({"a": 100, "b": 40})}
    with pytest.raises(ValueError, match="its labels"):
        pathfold.price(job(terms=terms, history=PRICES))


def test_a_frame_has_a_column_for_each_term_and_each_list_of_dates(expected):
    columns = {
        "terms.Initial": pd.Series({"b": 40, "a": 100}),
        "product.terms.coupons": "1%|2%|3%",
        "terms.initial": np.nan,
        "dates.Fixings": pd.to_datetime(DATES),
    }
    priced = pathfold.price(frame(spot=SPOTS, history=PRICES, **columns))
    assert priced.price[0] == expected.price, priced.error[0]
    terms = PRODUCT["terms"] | {"Initial": columns["terms.Initial"]}
    priced = pathfold.price(frame(spot=SPOTS, terms=terms, dates=PRODUCT["dates"]))
    assert priced.price[0] == expected.price, priced.error[0]


def test_a_book_of_scripts_and_other_products_has_the_bits_of_the_command(command, tmp_path):
    text = (
        "model,spot,vol,rate,product,right,strike,maturity,script,terms.K,dates.end\n"
        'black_scholes,100,0.2,0.05,script,,,,"  on end:\n    pay(max(spot - K, 0))\n",90,1\n'
        "black_scholes,100,0.2,0.05,european,put,100,1,,,\n"
    )
    (tmp_path / "book.csv").write_text(text)
    priced = pathfold.price(pd.read_csv(io.StringIO(text)))
    assert list(priced.price) == [result["price"] for result in command(tmp_path / "book.csv")]


def test_no_file_is_opened(tmp_path):
    path = tmp_path / "note.pf"
    path.write_text(SCRIPT)
    advice = "product.script_file: is read only by the command; pass the file's text as script"
    for name in (path, str(path)):
        assert pathfold.price([job(script=None, script_file=name)])[0].error == advice
        assert pathfold.price(frame(script=None, script_file=name)).error[0].endswith(advice)


def test_an_error_shows_its_line():
    with pytest.raises(ValueError, match=r"line 4, column 29: .*\n4 \| .*Inital\)\n +\| +\^{6}"):
        pathfold.price(job(script=SCRIPT.replace("Initial", "Inital")))


MARKET = {
    "rate": 0.03,
    "assets": {
        "b": {"type": "black_scholes", "spot": 50, "vol": 0.2},
        "a": {"type": "black_scholes", "spot": 100, "vol": 0.2},
    },
    "correlation": [["a", "b", 0.5]],
}


def on_market(initial, history):
    product = PRODUCT | {"terms": PRODUCT["terms"] | {"Initial": initial}, "history": history}
    trade = {"assets": ["b", "a"], "product": product}
    options = {"market": MARKET, "paths": 4096, "valuation_date": "2027-01-04"}
    result = pathfold.price(trade, **options)
    row = {"assets": "b|a", "product": "script", "script": SCRIPT, "history": history}
    row |= {"terms": product["terms"], "dates": product["dates"]}
    assert pathfold.price(pd.DataFrame([row]), **options)["price"][0] == result.price
    return result


def test_labels_are_aligned_to_the_assets_of_a_market():
    expected = on_market([40, 100], [{"time": t, "spot": list(s)} for t, s in PRICES.iterrows()])
    # `pivot` leaves the columns in alphabetical order, and other assets among them.
    closes = PRICES.assign(c=[np.nan, 7]).sort_index(axis=1)
    assert on_market(pd.Series({"a": 100, "b": 40, "c": 7}), closes) == expected
    assert on_market([40, 100], pd.concat({"close": closes}, axis=1)) == expected
    assert not expected.warnings


def test_labels_that_are_not_the_assets_are_doubted_or_refused():
    [warning] = on_market([40, 100], PRICES.set_axis(["y", "x"], axis=1)).warnings
    assert warning.startswith("product.history: its labels ['y', 'x'] are not the assets [b, a]")
    with pytest.raises(ValueError, match=r"product\.terms\.Initial: .* the asset b once"):
        on_market(pd.Series({"a": 100, "B": 40}), PRICES)


def test_cash_flows_have_dates():
    flows = pathfold.price(job(), cash_flows=True).cash_flows
    assert [flow["date"] for flow in flows] == DATES[2:]


GAPS = [np.nan, None, pd.NA, pd.NaT]


@pytest.mark.parametrize("gap", GAPS, ids=repr)
def test_any_missing_value_is_an_empty_cell_of_a_history(expected, gap):
    history = pd.DataFrame(PRODUCT["history"]).assign(low=pd.Series([gap] * 2, dtype=object))
    assert pathfold.price(job(history=history)) == expected


def with_holidays(prices, gap, dtype):
    holidays = pd.to_datetime(["2026-10-30", "2026-11-26"])
    empty = pd.DataFrame([[gap] * len(prices.columns)] * 2, holidays, prices.columns, dtype=object)
    return pd.concat([prices.astype(object), empty]).sort_index().astype(dtype)


@pytest.mark.parametrize(
    ("gap", "dtype"),
    [
        *((gap, object) for gap in GAPS),
        *((None, dtype) for dtype in ["float64", "Float64", "Int64", "double[pyarrow]"]),
    ],
    ids=repr,
)
def test_a_row_with_no_price_of_the_trades_assets_is_no_entry(expected, gap, dtype):
    closes = with_holidays(PRICES, gap, dtype)
    assert pathfold.price(job(SPOTS, history=closes)) == expected
    assert on_market([40, 100], closes.assign(c=7)) == on_market([40, 100], PRICES)
    one = [
        job(100, terms=PRODUCT["terms"] | {"Initial": 100}, history=history)
        for history in (PRICES["a"], closes["a"], closes[["a"]].set_axis(["spot"], axis=1))
    ]
    assert pathfold.price(one) == [pathfold.price(one[0])] * 3


def test_a_price_that_is_needed_may_not_be_missing():
    with pytest.raises(ValueError, match=r"product\.history.*spot"):
        pathfold.price(job(SPOTS, history=PRICES.astype("Float64").assign(a=[pd.NA, 95])))
    with pytest.raises(ValueError, match=f"history.*{DATES[1]}"):
        pathfold.price(job(SPOTS, history=PRICES.mul([1, np.nan], axis=0)))
    unstarted = job(SPOTS, history=PRICES * np.nan, dates={"Fixings": [0.5, 1, 1.5]})
    assert "product.history: has no price" in pathfold.price(unstarted).warnings[0]


@pytest.mark.parametrize(
    "column",
    [
        pl.Series,
        pa.array,
        lambda dates: pa.chunked_array([dates[:1], dates[1:]]),
        lambda dates: pa.array(dates).dictionary_encode(),
        lambda dates: list(pa.array(dates)),
        lambda dates: pa.array([dates])[0],
        lambda dates: pd.Series(pa.array(dates), dtype=pd.ArrowDtype(pa.array(dates).type)),
    ],
)
def test_dates_keep_their_time_zone(column):
    # In UTC each of these is on the next day.
    zone = ZoneInfo("America/New_York")
    dates = [
        datetime.datetime.fromisoformat(f"{date}T21:00").replace(tzinfo=zone) for date in DATES
    ]
    for today in ["2027-01-04", "2027-01-04T09:00-05:00"]:
        jobs = [
            job(dates={"Fixings": given}) | {"valuation_date": today}
            for given in ([date.isoformat() for date in dates], column(dates))
        ]
        assert pathfold.price(jobs[1]) == pathfold.price(jobs[0])
