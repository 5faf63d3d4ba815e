"""Books as DataFrames come, and the defaults that the command has as flags."""

import datetime
import json
import re

import numpy as np
import pandas as pd
import pytest

import pathfold

MODEL = {"type": "black_scholes", "spot": 100, "vol": 0.25, "rate": 0.04}
CALL = {"type": "european", "right": "call", "strike": 105, "maturity": 90 / 365}
ROW = {"model": "black_scholes", "spot": 100, "vol": 0.25, "rate": 0.04, "product": "european"}
ROW |= {"right": "C", "strike": 105, "maturity": "18MAR27"}
DEFAULTS = {"valuation_date": "2026-12-18", "paths": "2k"}


def expected(**method):
    return pathfold.price({"model": MODEL, "product": CALL, "method": {"paths": 2000} | method})


@pytest.mark.parametrize(
    "date",
    [
        "3/18/27",
        20270318,
        46464.0,
        "3M",
        datetime.date(2027, 3, 18),
        pd.Timestamp("2027-03-18", tz="America/New_York"),
        np.datetime64("2027-03-18T00:00:00.000000000"),
    ],
)
def test_a_date_reads_alike_in_a_dict_and_in_a_frame(date):
    job = {"model": MODEL, "product": CALL | {"maturity": date}}
    assert pathfold.price(job, **DEFAULTS) == expected()
    frame = pd.DataFrame([ROW | {"maturity": date}])
    assert pathfold.price(frame, **DEFAULTS).price[0] == expected().price


@pytest.mark.parametrize("zone", [None, datetime.timezone(datetime.timedelta(hours=9))])
def test_now_is_a_valuation_date(zone):
    now = datetime.datetime.now(zone)
    job = {"model": MODEL, "product": CALL | {"maturity": now + datetime.timedelta(days=90)}}
    assert pathfold.price(job, valuation_date=now, paths=2000) == expected()


def test_keywords_are_for_the_jobs_that_do_not_say():
    job = {"model": MODEL, "product": CALL}
    greeks = ["delta", "gamma", "vega", "rho", "theta"]
    assert pathfold.price(job, greeks="all", paths=2000, seed=3) == expected(greeks=greeks, seed=3)
    assert pathfold.price([job], tolerance=0.5)[0].method.tolerance == 0.5
    with pytest.warns(UserWarning, match="paths does not apply"):
        assert pathfold.price(job | {"method": {"paths": 2000}}, paths=64) == expected()
    with pytest.raises(ValueError, match="greeks.*detla"):
        pathfold.price([job], greeks=["detla"])


def test_a_series_is_one_job_unless_it_holds_jobs():
    job = {"model": MODEL, "product": CALL}
    row = pd.DataFrame([ROW | {"id": 7}]).iloc[0]
    assert pathfold.price(row, **DEFAULTS).to_dict() == expected().to_dict() | {"id": "7"}
    assert pathfold.price(pd.Series(job), paths=2000) == expected()
    assert pathfold.price(pd.Series([job, job]), paths=2000) == [expected()] * 2
    with pytest.raises(ValueError, match='"expiry".*maturity'):
        pathfold.price(row.rename({"maturity": "expiry"}))


def test_a_vendors_columns_are_carried_through():
    frame = pd.DataFrame([{"Unnamed: 0": 0} | ROW | {"theta": -0.03, "bias": "long"}] * 2)
    errors = pathfold.price(frame, **DEFAULTS).error
    assert '"theta"' in errors[0] and '"bias"' in errors[0] and "see row 0" in errors[1]
    priced = pathfold.price(frame, keep_rest=True, greeks="theta", **DEFAULTS)
    assert list(priced)[-4:] == ["theta_kept", "bias_kept", "bias", "theta_bias"]
    assert (priced.price[1], priced.theta_kept[1]) == (expected().price, -0.03)


def test_to_dict_is_what_the_command_writes(varied_jobs, command, tmp_path):
    jobs = [*varied_jobs, {"id": "bad", "model": MODEL}]
    (tmp_path / "jobs.json").write_text(json.dumps(varied_jobs))
    *results, bad = (result.to_dict() for result in pathfold.price(jobs))
    assert results == command(tmp_path / "jobs.json")
    assert type(results[0]["method"]) is dict
    assert bad == {"id": "bad", "error": "product: is required"}


def test_reprs_are_short_and_show_the_total_error():
    delta = pathfold.Record(value=[0.51234, 0.4], std_error=[1e-4, 1e-4], bias=[0.0199, 0])
    result = pathfold.Result(price=7.123456, std_error=1e-4, bias=0.0299, paths=8)
    result.greeks["delta"] = delta
    shown = "Result(price=7.123 ± 0.030, paths=8, delta=[0.512 ± 0.020, 0.40000 ± 0.00010])"
    assert repr(result) == shown

    basket = MODEL | {"spot": [100] * 9, "correlation": 0.5}
    many = pathfold.price({"model": basket, "product": CALL}, greeks="all", paths=256)
    put = CALL | {"type": "american", "right": "put"}
    report = pathfold.policy({"model": MODEL, "product": put})
    assert max(len(repr(each)) for each in [many, many.greeks, report]) < 400
    assert len(report.to_dict()["times"]) > 40


def test_progress_never_goes_backwards(capsys):
    jobs = [{"model": MODEL | {"spot": 90 + spot}, "product": CALL} for spot in range(20)]
    pathfold.price(jobs, paths="4M", progress=True)
    said = capsys.readouterr().err
    shares = list(map(int, re.findall(r"(\d+)%", said)))
    assert shares == sorted(shares) and shares[-1] == 100 and "left" in said


def test_help_has_the_fields():
    assert re.search(r"heston \(model\).*\n +xi +Volatility", pathfold.price.__doc__, re.DOTALL)
