import dataclasses
import datetime
import doctest
import json
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import pathfold


def test_the_documented_example_runs():
    assert doctest.testmod(pathfold) == (0, 3)


def test_results_have_the_bits_of_the_command(varied_jobs, command, tmp_path):
    path = tmp_path / "jobs.json"
    path.write_text(json.dumps(varied_jobs))
    for ours, theirs in zip(pathfold.price(varied_jobs, threads=3), command(path), strict=True):
        fields = json.loads(json.dumps(dataclasses.asdict(ours)))
        assert {name: fields[name] for name in theirs} == theirs


def test_a_result_reads_well_pickles_and_repeats(basket):
    basket["method"]["greeks"] = ["delta", "rho"]
    result = pathfold.price(basket)
    assert repr(result).startswith("Result(id='basket', price=7.02")
    assert "delta=[0.13" in repr(result)
    assert result.ci[0] < result.price < result.ci[1]
    assert result.greeks.rho.value == result.greeks["rho"]["value"]
    assert pickle.loads(pickle.dumps(result)) == result
    assert pathfold.price({**basket, "method": result.method}) == result


def test_numpy_values_and_dates_serve_for_plain_ones(basket):
    expected = pathfold.price(basket)
    basket["model"] |= {"spot": pd.Series(np.full(5, 100, np.int32)), "rate": Decimal("0.05")}
    basket["model"]["vol"] = np.longdouble(0.2)
    basket["product"] |= {"strike": np.float32(100), "right": np.str_("call")}
    basket["method"]["seed"] = np.array(0, np.uint8)
    basket["valuation_date"] = datetime.date(2026, 12, 1)
    for date in ["2027-12-01", np.datetime64("2027-12-01", "ns"), pd.Timestamp("2027-12-01")]:
        basket["product"]["maturity"] = date
        assert pathfold.price(basket) == expected
    basket["model"]["correlation"] = np.asfortranarray(np.full((5, 5), 0.1) + 0.9 * np.eye(5))
    assert pathfold.price(basket).price == pytest.approx(expected.price, abs=2e-3)


endless_list = []
endless_list.append(endless_list)


@pytest.mark.parametrize("vol", [-1, float("nan"), np.inf, "high", {1}, 1j, 10**400, endless_list])
def test_a_bad_job_names_its_field_and_fails_alone(basket, vol):
    bad = {**basket, "model": {**basket["model"], "vol": vol}}
    with pytest.raises(ValueError, match="^model.vol: "):
        pathfold.price(bad)
    failed, priced, nonsense = pathfold.price(job for job in [bad, basket, 3])
    assert (failed.id, failed.price, failed.error[:9]) == ("basket", None, "model.vol")
    assert priced == pathfold.price(basket)
    assert nonsense.error.startswith("job: must be an object")


def test_bad_arguments_are_refused(basket):
    with pytest.raises(TypeError):
        pathfold.price("basket.json")
    with pytest.raises(ValueError, match="threads"):
        pathfold.price(basket, threads=0)
    assert pathfold.price([]) == []


def test_a_frame_is_read_as_the_command_reads_its_book(book_path, command):
    frame = pd.read_csv(book_path).set_axis(list("vwxyz"))
    priced = pathfold.price(frame)
    assert list(priced.index) == list("vwxyz")
    assert list(priced["id"]) == list(frame["id"])
    assert list(priced["price"]) == [result["price"] for result in command(book_path)]
    assert list(priced["delta"].notna()) == [True, False, False, True, False]
    assert priced["error"].isna().all()
    assert pathfold.price(frame.convert_dtypes())["price"].equals(priced["price"])
    assert list(pathfold.price(frame.iloc[:0]).columns[:2]) == ["id", "price"]


def test_a_frame_holds_lists_and_reports_bad_rows_and_unknown_columns():
    row = {"Model": "Black-Scholes", "spot": [100, 90], "vol": 0.2, "rate": "5%"}
    row |= {"correlation": np.eye(2), "product": "european", "right": "Call", "strike": 1.234}
    frame = pd.DataFrame([row, row]).assign(maturity=[1, -1], price=[3.5, 4.5])
    assert 'keep=["price"]' in pathfold.price(frame)["error"][0]
    priced = pathfold.price(frame, keep=["price"])
    assert priced["price"][0] == pytest.approx(95 - 1.234 * np.exp(-0.05), abs=1e-3)
    assert priced["error"][1].startswith("product.maturity")
    assert list(priced["price_kept"]) == [3.5, 4.5]
    both = pathfold.price(frame.assign(price_kept=7), keep=["price", "price_kept", "price"])
    assert both.iloc[0, -3:-1].to_dict() == {"price_kept_kept": 3.5, "price_kept": 7}
