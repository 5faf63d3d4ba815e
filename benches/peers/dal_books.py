"""The survey's digitals and Americans by DAL, with the cheapest settings found for the tolerance.

DAL has no Heston model of a stock, and its grid takes no cash dividends. A script can take them
off, but the exercise policy that DAL then fits loses too much for the chain.
"""

import math
from collections.abc import Callable

import dal
from books import RATE, SPOT, SURVEY, Option, Outcome, timed

TODAY = dal.Date_(2026, 1, 1)
# DAL counts whole days, so each job is given one year, and its rate and variance are scaled.
EXPIRY = TODAY.AddDays(365)


def scaled(option: Option) -> tuple[float, float]:
    """The vol and the rate, with time rescaled so that the option runs for one year."""
    return option.vol * option.maturity**0.5, RATE * option.maturity


def digital_by_script(option: Option) -> Outcome:
    script = f"IF SPOT() > {option.strike} THEN digital PAYS 1 END"
    product = dal.Product_New([dal.Cell_(EXPIRY)], [script])
    model = dal.BSModelData_New(SPOT, *scaled(option), 0)
    return timed(lambda: dal.MonteCarlo_Value(product, model, 512, "sobol", compiled=True)["PV"])


def american_on_grid(option: Option) -> Outcome:
    vol, rate = scaled(option)
    contract = dal.EarlyExercisePdeContract_(
        TODAY, EXPIRY, option.strike, dal.OptionType_.PUT, dal.EarlyExerciseStyle_.AMERICAN
    )
    carry = [dal.EarlyExercisePdeCarrySegment_(EXPIRY, rate, 0)]
    # DAL's default implicit steps reach this error sooner than Crank-Nicolson steps.
    settings = dal.EarlyExercisePdeSettings_(
        grid_points=401, ordinary_steps=3500, upper=max(SPOT, option.strike) * math.exp(2 * vol)
    )
    request = dal.EarlyExercisePdeRequest_(
        contract, dal.EarlyExercisePdeMarket_(SPOT, vol, carry), settings=settings
    )
    return timed(lambda: dal.EarlyExercisePdeResult_New(request).price)


WORKLOADS: dict[str, tuple[Callable[[Option], Outcome], list[Option]]] = {
    "survey_digitals": (digital_by_script, SURVEY),
    "survey_americans": (american_on_grid, SURVEY),
}
