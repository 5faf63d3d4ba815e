"""The chain and the survey by QuantLib, with the cheapest settings found that are accurate enough.

Only the pricing is timed, not the making of an option and its engine.
"""

from collections.abc import Callable
from functools import partial

import QuantLib as ql  # noqa: N813
from books import CHAIN, DIVIDENDS, RATE, SPOT, SURVEY, Option, Outcome, timed

TODAY = ql.Date(1, 1, 2026)
# Under this day count, every time in the books is a whole number of days.
DAYS = ql.Actual360()
QUOTE = ql.QuoteHandle(ql.SimpleQuote(SPOT))
PAIRS = 2048


def date(years: float) -> ql.Date:
    return TODAY + round(360 * years)


def curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def lognormal(option: Option) -> ql.BlackScholesProcess:
    vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), option.vol, DAYS)
    return ql.BlackScholesProcess(QUOTE, curve(RATE), ql.BlackVolTermStructureHandle(vol))


def heston(option: Option) -> ql.HestonProcess:
    return ql.HestonProcess(curve(RATE), curve(0), QUOTE, option.vol**2, 2, 0.06, 0.8, -0.7)


def american(option: Option, right: int = ql.Option.Put) -> ql.VanillaOption:
    exercise = ql.AmericanExercise(TODAY, date(option.maturity))
    return ql.VanillaOption(ql.PlainVanillaPayoff(right, option.strike), exercise)


def european(option: Option) -> ql.VanillaOption:
    exercise = ql.EuropeanExercise(date(option.maturity))
    return ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, option.strike), exercise)


def priced(instrument: ql.Instrument, engine: ql.PricingEngine) -> Outcome:
    instrument.setPricingEngine(engine)
    return timed(instrument.NPV)


def on_grid(option: Option, right: int, steps: int, nodes: int) -> Outcome:
    """QuantLib's default drops the spot by each dividend, as we do. TR-BDF2 adds no accuracy."""
    due = [(date(time), amount) for time, amount in DIVIDENDS if time < option.maturity]
    dividends = ql.DividendVector([day for day, _ in due], [amount for _, amount in due])
    # Calls have so few time steps per node that, undamped, the payoff's kink causes oscillations.
    damped = int(right == ql.Option.Call)
    engine = ql.FdBlackScholesVanillaEngine(lognormal(option), dividends, steps, nodes, damped)
    return priced(american(option, right), engine)


def digital_by_formula(option: Option) -> Outcome:
    payoff = ql.CashOrNothingPayoff(ql.Option.Call, option.strike, 1)
    digital = ql.VanillaOption(payoff, ql.EuropeanExercise(date(option.maturity)))
    return priced(digital, ql.AnalyticEuropeanEngine(lognormal(option)))


def american_by_fixed_point(option: Option) -> Outcome:
    # Coarser than QuantLib's own fast scheme, and still within the tolerance on every job.
    scheme = ql.QdFpLegendreScheme(5, 1, 4, 11)
    return priced(american(option), ql.QdFpAmericanEngine(lognormal(option), scheme))


def heston_by_formula(option: Option) -> Outcome:
    # With 12 nodes some jobs miss the tolerance. The COS engine is slower.
    return priced(european(option), ql.AnalyticHestonEngine(ql.HestonModel(heston(option)), 14))


def sampled(instrument: ql.Instrument, engine: Callable[..., ql.PricingEngine]) -> Outcome:
    """Times the sampling alone, without fixed costs such as fitting an exercise policy."""
    few, many = (
        priced(instrument, engine(antitheticVariate=True, requiredSamples=pairs, seed=1))
        for pairs in (2, 2 + PAIRS)
    )
    return Outcome(many.seconds - few.seconds, many.price, instrument.errorEstimate())


def american_by_paths(option: Option) -> Outcome:
    engine = partial(
        ql.MCPRAmericanEngine,
        lognormal(option),
        timeSteps=50,
        controlVariate=False,  # With antithetic pairs, it adds variance.
        polynomOrder=3,
        nCalibrationSamples=1024,
    )
    return sampled(american(option), engine)


def heston_by_paths(option: Option) -> Outcome:
    engine = partial(ql.MCPREuropeanHestonEngine, heston(option), timeSteps=16)
    return sampled(european(option), engine)


# The root mean square error is under 1e-3 on the first two workloads, and about 2e-5 on the third.
# A call is exercised early only at a dividend, so it needs few steps.
WORKLOADS: dict[str, tuple[Callable[[Option], Outcome], list[Option]]] = {
    "chain_puts": (partial(on_grid, right=ql.Option.Put, steps=200, nodes=300), CHAIN),
    "chain_calls": (partial(on_grid, right=ql.Option.Call, steps=25, nodes=300), CHAIN),
    "chain_calls_fine": (partial(on_grid, right=ql.Option.Call, steps=200, nodes=2400), CHAIN),
    "survey_digitals": (digital_by_formula, SURVEY),
    "survey_americans": (american_by_fixed_point, SURVEY),
    "survey_americans_by_paths": (american_by_paths, SURVEY),
    "survey_heston": (heston_by_formula, SURVEY),
    "survey_heston_by_paths": (heston_by_paths, SURVEY),
}
