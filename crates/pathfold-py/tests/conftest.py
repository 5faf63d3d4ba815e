import json
import os
import subprocess
from pathlib import Path

import pytest

CRATES = Path(__file__).parents[2]


@pytest.fixture
def basket():
    return json.loads((CRATES / "pathfold-cli/jobs/basket.json").read_text())


@pytest.fixture
def varied_jobs():
    return json.loads((CRATES / "pathfold/tests/pricing/varied_jobs.json").read_text())


@pytest.fixture
def book_path():
    return CRATES / "pathfold-cli/jobs/book.csv"


@pytest.fixture
def command():
    """Prices a file with the pathfold command, which must have been built."""
    program = os.environ.get("PATHFOLD_COMMAND", CRATES.parent / "target/release/pathfold")

    def run(path):
        printed = subprocess.check_output([program, "price", path, "--format", "json"])
        return json.loads(printed)

    return run


@pytest.fixture
def callable_note():
    """A script whose choices are the issuer's, with its bound and its cash flows."""
    script = """
        on coupons:
            pay(coupon)
        on calls:
            issuer_may_pay(1)
        on maturity:
            pay(min(spot / 80, 1))
    """
    dates = {"coupons": {"count": 4, "end": 2}, "calls": [0.5, 1, 1.5], "maturity": 2}
    lsm = {"upper_bound": True, "training_paths": 8192}
    return {
        "model": {"type": "black_scholes", "spot": 100, "vol": 0.25, "rate": 0.04},
        "product": {"type": "script", "script": script, "terms": {"coupon": 0.04}, "dates": dates},
        "method": {"paths": 8192, "cash_flows": True, "lsm": lsm},
    }
