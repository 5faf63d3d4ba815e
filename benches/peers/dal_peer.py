"""Prices the note with DAL's compiled script evaluator, and prints the seconds and the price.

usage: dal_peer.py note PATHS
"""

import sys
import time

import dal

TODAY = dal.Date_(2026, 1, 1)
# DAL counts 365 days to a year, which has no whole quarter. So time runs 4 times slower, and rates
# and variances are a quarter.
SLOW = 4
NAMES = ["EQ[A]", "EQ[B]", "EQ[C]"]
OBSERVATION = """
    worst = MIN(FIX(EQ[A]) / 100, FIX(EQ[B]) / 48, FIX(EQ[C]) / 230)
    IF alive = 1 THEN
        owed = owed + 0.025
        IF worst >= 0.7 THEN note PAYS owed owed = 0 END
        IF worst >= 1 THEN note PAYS 1 alive = 0 END
    END
"""
START = "alive = 1 owed = 0"
REDEMPTION = "IF worst < 0.6 THEN note PAYS alive * worst ELSE note PAYS alive END"


def main() -> None:
    dal.EvaluationDate_Set(TODAY)
    events = [START + OBSERVATION, *[OBSERVATION] * 10, OBSERVATION + REDEMPTION]
    note = dal.Product_New([dal.Cell_(TODAY.AddDays(365 * k)) for k in range(1, 13)], events)
    correlation = dal.DoubleMatrix_([[1 if i == j else 0.55 for j in range(3)] for i in range(3)])
    vols = [vol / SLOW**0.5 for vol in (0.25, 0.3, 0.22)]
    model = dal.CorrelatedBSModelData_New(
        NAMES, [100, 48, 230], vols, [0.02 / SLOW] * 3, 0.03 / SLOW, correlation
    )
    start = time.perf_counter()
    # Its three generators are about as quick as one another.
    result = dal.MonteCarlo_Value(note, model, int(sys.argv[2]), "sobol", compiled=True)
    print(time.perf_counter() - start, result["PV"])


if __name__ == "__main__":
    main()
