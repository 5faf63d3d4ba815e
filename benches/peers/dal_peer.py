"""Prices a workload with DAL's compiled script evaluator, and prints the seconds and the price.

usage: dal_peer.py note|local_vol[_risk] PATHS    (with _risk, by its adjoint)
       dal_peer.py BOOK    (one of dal_books.py; prints an outcome for each job)
"""

import sys
import time
from functools import partial

import books
import dal
import dal_books
import smiles

TODAY = dal.Date_(2026, 1, 1)
# DAL's 365-day year has no whole quarter, so time is stretched 4 times, and rates and variances are
# divided by 4.
SLOW = 4
NAMES = ["EQ[A]", "EQ[B]", "EQ[C]"]
# DAL runs one path at a time, so it gains by every branch that it can skip.
OBSERVATION = """
    IF alive = 1 THEN
        worst = MIN(FIX(EQ[A]) / 100, FIX(EQ[B]) / 48, FIX(EQ[C]) / 230)
        owed = owed + 0.025
        IF worst >= 0.7 THEN
            note PAYS owed owed = 0
            IF worst >= 1 THEN note PAYS 1 alive = 0 END
        END
    END
"""
START = "alive = 1 owed = 0"
REDEMPTION = "IF worst < 0.6 THEN note PAYS alive * worst ELSE note PAYS alive END"


def note() -> tuple[object, object]:
    events = [START + OBSERVATION, *[OBSERVATION] * 10, OBSERVATION + REDEMPTION]
    product = dal.Product_New([dal.Cell_(TODAY.AddDays(365 * k)) for k in range(1, 13)], events)
    correlation = dal.DoubleMatrix_([[1 if i == j else 0.55 for j in range(3)] for i in range(3)])
    vols = [vol / SLOW**0.5 for vol in (0.25, 0.3, 0.22)]
    model = dal.CorrelatedBSModelData_New(
        NAMES, [100, 48, 230], vols, [0.02 / SLOW] * 3, 0.03 / SLOW, correlation
    )
    return product, model


def local_vol() -> tuple[object, object]:
    spots, times = [40 + 4 * k for k in range(40)], [k / 12 + 0.01 for k in range(13)]
    vols = dal.DoubleMatrix_([[smiles.local_vol(spot, time) for time in times] for spot in spots])
    surface = dal.LocalVolSurfaceData_New("surface", spots, times, vols)
    flat = dal.BSModelData_New(100, 0.2, 0, 0)
    model = dal.BSLocalVolModelData_New("model", NAMES[0], "USD", "W", flat, surface, 1.0001 / 96)
    call = "call PAYS MAX(FIX(EQ[A]) - 100, 0)"
    return dal.Product_New([dal.Cell_(TODAY.AddDays(365))], [call]), model


def main() -> None:
    dal.EvaluationDate_Set(TODAY)
    if sys.argv[1] in dal_books.WORKLOADS:
        return books.report(*dal_books.WORKLOADS[sys.argv[1]])
    name, paths = sys.argv[1].removesuffix("_risk"), int(sys.argv[2])
    product, model = {"note": note, "local_vol": local_vol}[name]()
    # Sobol is the quickest of its three generators, and its default normals are the fast ones.
    value = partial(
        dal.MonteCarlo_Value, method="sobol", enable_aad=name != sys.argv[1], compiled=True
    )
    value(product, model, 64)  # So that nothing done once in a process is timed.
    start = time.perf_counter()
    result = value(product, model, paths)
    print(time.perf_counter() - start, result["PV"])


if __name__ == "__main__":
    main()
