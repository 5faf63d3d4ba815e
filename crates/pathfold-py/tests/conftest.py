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
