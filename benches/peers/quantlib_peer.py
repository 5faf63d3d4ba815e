"""Prices a workload with QuantLib's Monte Carlo engines, and prints the seconds and the price.

usage: quantlib_peer.py WORKLOAD PATHS
       quantlib_peer.py smooth|ragged QUOTES    (prints the seconds and the mean error of the fit)
       quantlib_peer.py BOOK    (one of quantlib_books.py; prints an outcome for each job)
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import books
import QuantLib as ql  # noqa: N813
import quantlib_books
import smiles

TODAY = ql.Date(1, 1, 2026)
# A year of 360 days would not divide into 64 fixings, so time runs 8 times slower, and rates and
# variances are an eighth: 2,880 days make one year of the workload.
SLOW = 8
EXPIRY = TODAY + 360 * SLOW
DAYS = ql.Actual360()
CALL = ql.PlainVanillaPayoff(ql.Option.Call, 100)


def curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate / SLOW, DAYS))


def lognormal(spot: float, rate: float) -> ql.BlackScholesProcess:
    vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2 / SLOW**0.5, DAYS)
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    return ql.BlackScholesProcess(quote, curve(rate), ql.BlackVolTermStructureHandle(vol))


def basket(paths: int) -> tuple[ql.Instrument, ql.PricingEngine]:
    correlation = [[1.0 if i == j else 0.1 for j in range(5)] for i in range(5)]
    process = ql.StochasticProcessArray([lognormal(100, 0.05) for _ in range(5)], correlation)
    return (
        ql.BasketOption(ql.AverageBasketPayoff(CALL, 5), ql.EuropeanExercise(EXPIRY)),
        ql.MCPREuropeanBasketEngine(process, timeSteps=1, requiredSamples=paths, seed=1),
    )


def asian(paths: int) -> tuple[ql.Instrument, ql.PricingEngine]:
    fixings = [TODAY + 45 * k for k in range(1, 65)]
    exercise = ql.EuropeanExercise(EXPIRY)
    return (
        ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, CALL, exercise),
        ql.MCPRDiscreteArithmeticAPEngine(
            lognormal(100, 0.05), brownianBridge=False, requiredSamples=paths, seed=1
        ),
    )


def heston(paths: int, scheme: int) -> tuple[ql.Instrument, ql.PricingEngine]:
    spot, variance = ql.QuoteHandle(ql.SimpleQuote(100)), 0.04 / SLOW
    process = ql.HestonProcess(
        curve(0.05), curve(0), spot, variance, 5 / SLOW, variance, 0.25 / SLOW, -0.5, scheme
    )
    return (
        ql.VanillaOption(CALL, ql.EuropeanExercise(EXPIRY)),
        ql.MCPREuropeanHestonEngine(process, timeSteps=64, requiredSamples=paths, seed=1),
    )


def put(paths: int) -> tuple[ql.Instrument, ql.PricingEngine]:
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 40)
    return (
        ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, EXPIRY)),
        ql.MCPRAmericanEngine(
            lognormal(36, 0.06),
            timeSteps=50,
            requiredSamples=paths,
            nCalibrationSamples=paths,
            polynomOrder=3,
            seed=1,
        ),
    )


def fit(quotes: int, is_ragged: bool) -> None:
    """Andreasen and Huge's method, with QuantLib's default settings."""
    options = ql.CalibrationSet()
    for quarters in range(1, 9):
        exercise = ql.EuropeanExercise(TODAY + 90 * quarters)
        for strike, vol in smiles.smile(quarters / 4, quotes // 8, is_ragged):
            payoff = ql.PlainVanillaPayoff(
                ql.Option.Put if strike < 100 else ql.Option.Call, strike
            )
            options.push_back((ql.VanillaOption(payoff, exercise), ql.SimpleQuote(vol)))
    spot = ql.QuoteHandle(ql.SimpleQuote(100))
    start = time.perf_counter()
    errors = ql.AndreasenHugeVolatilityInterpl(options, spot, curve(0), curve(0)).calibrationError()
    print(time.perf_counter() - start, errors.third())


def main() -> None:
    ql.Settings.instance().evaluationDate = TODAY
    if sys.argv[1] in quantlib_books.WORKLOADS:
        return books.report(*quantlib_books.WORKLOADS[sys.argv[1]])
    if sys.argv[1] in ("smooth", "ragged"):
        return fit(int(sys.argv[2]), sys.argv[1] == "ragged")
    workloads: dict[str, Callable[[int], tuple[ql.Instrument, ql.PricingEngine]]] = {
        "basket": basket,
        "asian": asian,
        "heston": partial(heston, scheme=ql.HestonProcess.FullTruncation),
        "heston_qe": partial(heston, scheme=ql.HestonProcess.QuadraticExponentialMartingale),
        "put": put,
    }
    option, engine = workloads[sys.argv[1]](int(sys.argv[2]))
    option.setPricingEngine(engine)
    start = time.perf_counter()
    price = option.NPV()
    print(time.perf_counter() - start, price)


if __name__ == "__main__":
    main()
