import json
import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import pathfold
from pathfold import _total

CRATES = Path(__file__).parents[2]
JOBS = CRATES / "pathfold-cli/jobs"
STOCK = {"type": "black_scholes", "spot": 100, "vol": 0.2}
MARKET = {"rate": 0.05, "assets": {"A": STOCK, "B": STOCK}}
CALL = {"type": "european", "right": "call", "strike": 100, "maturity": 1}
CALL_PRICE = 10.450584


@pytest.mark.filterwarnings("ignore:with warnings")
def test_a_frame_has_the_bits_of_the_command():
    frame = pd.read_csv(JOBS / "trades.csv").query("desk != 'listed'")
    program = os.environ.get("PATHFOLD_COMMAND", CRATES.parent / "target/release/pathfold")
    files = {"market": JOBS / "market.json", "scenarios": JOBS / "scenarios.json"}
    options = files | {"by": "desk", "paths": 1024, "greeks": "delta"}
    flags = [f"--{name}={value}" for name, value in options.items()]
    printed = subprocess.check_output(
        [program, "total", "-", "--format=json", *flags], input=frame.to_csv(index=False), text=True
    )
    rows, totals = json.loads(printed), pathfold.total(frame, **options)
    assert len(rows) == 3 * 11
    assert list(totals["value"]) == [row["value"] for row in rows]
    assert list(totals["ci_low"]) == [row["ci"][0] for row in rows]
    assert list(totals["change_std_error"][3:]) == [row["change"]["std_error"] for row in rows[3:]]
    assert totals["delta.INDEX"][2] == rows[2]["greeks"]["delta"]["INDEX"]["value"]
    assert totals.loc[2, ["scenario", "group", "change", "change_bias"]].isna().all()


def test_jobs_are_read_as_they_are_needed_and_windows_change_no_bit(monkeypatch):
    def jobs():
        for step in range(600):
            yield {"assets": "AB"[step % 2], "quantity": 1, "desk": step % 3, "product": CALL}

    options = {"market": MARKET, "by": "desk", "paths": 4096}
    rows = pathfold.total(jobs(), **options)
    assert [(row.group, row.trades) for row in rows] == [
        ("0", 200),
        ("1", 200),
        ("2", 200),
        (None, 600),
    ]
    assert rows[-1].value == pytest.approx(600 * CALL_PRICE, rel=1e-3)
    monkeypatch.setattr(_total, "WINDOW", 1)
    assert pathfold.total(jobs(), **options) == rows


def test_a_failure_is_counted_listed_and_warned_of():
    frame = pd.DataFrame({"id": ["a", "b", None], "assets": ["A", "Z", "B"], "quantity": 2})
    frame = frame.assign(product="european", right="call", strike=100, maturity=1)
    scenarios = [{"name": "calm", "vol": {"B": -0.3}}]
    with pytest.warns(UserWarning, match='b: assets: .*\nrow 2 in scenario "calm": model.vol'):
        totals = pathfold.total(frame, market=MARKET, scenarios=scenarios, paths=4096)
    assert totals[["trades", "failed"]].to_numpy().tolist() == [[2, 1], [1, 2]]
    assert [[each.trade for each in row] for row in totals["failures"]] == [["b"], ["b", "row 2"]]


def test_a_market_and_scenarios_may_have_frames():
    surface = pd.DataFrame([[0.2, 0.2, 0.2]], [1], [80, 100, 120])
    assets = {"A": STOCK, "B": {"type": "local_vol", "spot": 100, "surface": surface}}
    correlation = pd.DataFrame([[1, 1], [1, 1]], ["A", "B"], ["A", "B"])
    market = {"rate": 0.05, "assets": assets, "correlation": correlation}
    job = {"assets": ["B", "A"], "quantity": -2, "product": CALL}
    result = pathfold.price(job, market=market, paths=8192)
    assert result.value == pytest.approx(-2 * CALL_PRICE, rel=2e-3) and result.assets == ["B", "A"]
    ladder = pd.DataFrame({"name": ["up", "wild"], "spot": [0.1, None], "vol": [None, 0.1]})
    rows = pathfold.total([job], market=market, scenarios=ladder, paths=8192)
    assert [row.value for row in rows[1:]] == pytest.approx(
        [-2 * 17.66295, -2 * 14.23125], rel=2e-3
    )


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"market": {"assets": {"A": STOCK}}}, "^market.assets.A.rate"),
        ({"market": MARKET, "scenarios": [{"name": "x", "spot": {"Z": 0.1}}]}, "^scenarios.spot"),
        ({"by": "desk"}, "^by"),
    ],
)
def test_bad_arguments_are_refused(options, fault):
    with pytest.raises(ValueError, match=fault):
        pathfold.total(pd.DataFrame({"assets": ["A"]}), **options)


def test_a_kept_quantity_and_value_stay_as_they_were(book_path):
    frame = pd.read_csv(book_path).head(2).assign(quantity=[3, "some"], value=[1, 2])
    priced = pathfold.price(frame, keep=["quantity", "value"], paths=1024)
    assert priced[["quantity", "value"]].equals(frame[["quantity", "value"]])
    assert priced["value_result"][0] == 3 * priced["price"][0] and priced["error"].isna().all()


def test_greeks_by_name_and_by_quote_show_in_results_and_frames():
    surface = {"expiries": [0.5, 1], "strikes": [90, 100], "vols": [[None, 0.2], [0.2, 0.2]]}
    model = {"type": "local_vol", "spot": 100, "rate": 0.05, "surface": surface}
    script = {
        "script": "on end:\n    pay(max(spot - strike, 0))",
        "terms": {"strike": 100},
        "dates": {"end": 1},
    }
    options = {"greeks": ["by_term", "vega_by_quote"], "paths": 4096}
    result = pathfold.price({"model": model, "product": {"type": "script"} | script}, **options)
    assert result.greeks.vega_by_quote.value[1][1] == pytest.approx(37.524, rel=0.05)
    assert "by_term={strike: -0.5" in repr(result) and "vega_by_quote=[[None, " in repr(result)
    row = model | script | {"model": "local_vol", "product": "script"}
    [priced] = pathfold.price(pd.DataFrame([row]).drop(columns="type"), **options).itertuples()
    assert priced.by_term == result.greeks.by_term.value
    assert priced.vega_by_quote_bias[0][0] is None


@pytest.mark.parametrize(
    ("argument", "text", "key"),
    [
        ("market", '{"rate": 0.05, "rate": 0.5, "assets": {"A": STOCK}}', "market.rate"),
        ("market", '{"rate": 0.05, "assets": {"A": STOCK, "A": STOCK}}', "A"),
        ("market", '{"rate": 0.05, "assets": {"A": {"vol": 0.3, FIELDS}}}', "A.vol"),
        ("scenarios", '[{"name": "fall", "spot": -0.1, "spot": -0.2}]', "spot"),
        ("scenarios", '[{"name": "fall", "spot": {"A": -0.1, "A": -0.2}}]', "A"),
    ],
)
def test_a_key_that_a_file_repeats_is_refused(tmp_path, argument, text, key):
    stock, path = json.dumps(STOCK), tmp_path / "file.json"
    path.write_text(text.replace("STOCK", stock).replace("FIELDS", stock[1:-1]))
    trade = {"assets": "A", "quantity": 1, "product": CALL}
    with pytest.raises(ValueError, match=rf"{key}\b.* twice"):
        pathfold.total([trade], **{"market": MARKET, argument: path})
