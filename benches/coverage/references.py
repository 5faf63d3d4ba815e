"""True prices, by formulas and by QuantLib. Each comes with a bound on its own error."""

from collections.abc import Callable
from typing import Any

import numpy as np
import QuantLib as ql  # noqa: N813
from scipy.stats import norm, poisson

Fields = dict[str, Any]
Truth = tuple[float, float]

# Time is scaled so that every trade runs for one year, and no date is rounded.
TODAY = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2026)
EXPIRY, DAYS = TODAY + 360, ql.Actual360()
AT_EXPIRY, ANY_TIME = ql.EuropeanExercise(EXPIRY), ql.AmericanExercise(TODAY, EXPIRY)
KINDS = {
    "down_out": ql.Barrier.DownOut,
    "up_out": ql.Barrier.UpOut,
    "down_in": ql.Barrier.DownIn,
    "up_in": ql.Barrier.UpIn,
}
FIT_ERROR = 2e-5
"""Roughly the error, in vol, of a local vol fitted to a model's quotes against that model."""


def market(model: Fields, years: float) -> tuple[Any, Any, Any]:
    rate, dividends = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, model[name] * years, DAYS))
        for name in ("rate", "dividend_yield")
    )
    return rate, dividends, ql.QuoteHandle(ql.SimpleQuote(model["spot"]))


def lognormal(model: Fields, years: float) -> Any:
    rate, dividends, spot = market(model, years)
    vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), model["vol"] * years**0.5, DAYS)
    return ql.BlackScholesMertonProcess(spot, dividends, rate, ql.BlackVolTermStructureHandle(vol))


def heston(model: Fields, years: float) -> Any:
    scaled = [model[name] * years for name in ("v0", "kappa", "theta", "xi")]
    terms = [*market(model, years), *scaled, model["rho"]]
    if model["type"] == "heston":
        return ql.HestonModel(ql.HestonProcess(*terms))
    jumps = [model["jump_intensity"] * years, model["jump_mean"], model["jump_vol"]]
    return ql.BatesModel(ql.BatesProcess(*terms, *jumps))


def right(product: Fields) -> Any:
    return ql.Option.Call if product["right"] == "call" else ql.Option.Put


def payoff(product: Fields) -> Any:
    return ql.PlainVanillaPayoff(right(product), product["strike"])


def barrier_option(product: Fields) -> Any:
    return ql.BarrierOption(
        KINDS[product["kind"]], product["barrier"], 0, payoff(product), AT_EXPIRY
    )


def value(option: Any, engine: Any) -> float:
    option.setPricingEngine(engine)
    return float(option.NPV())


def formula(price: float) -> Truth:
    return price, 1e-8 * (1 + abs(price))


def on_meshes(price: Callable[[int], float]) -> Truth:
    """Richardson extrapolation of a second-order grid price. Its error bound is the correction."""
    coarse, fine = price(1), price(2)
    return fine + (fine - coarse) / 3, abs(fine - coarse) / 3


def black_scholes(model: Fields, product: Fields) -> Truth:
    process, kind = lognormal(model, product["maturity"]), product["type"]
    if kind == "barrier":
        return formula(value(barrier_option(product), ql.AnalyticBarrierEngine(process)))
    if kind == "lookback":
        floating = ql.FloatingTypePayoff(right(product))
        option = ql.ContinuousFloatingLookbackOption(model["spot"], floating, AT_EXPIRY)
        return formula(value(option, ql.AnalyticContinuousFloatingLookbackEngine(process)))
    if kind == "american":
        engine = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
        price = value(ql.VanillaOption(payoff(product), ANY_TIME), engine)
        # The engine's last digits are noise, which finite-difference Greeks would amplify.
        intrinsic = payoff(product)(model["spot"])
        return (intrinsic if price < (1 + 1e-6) * intrinsic else price), 1e-6 * price
    option = ql.VanillaOption(payoff(product), AT_EXPIRY)
    return formula(value(option, ql.AnalyticEuropeanEngine(process)))


def double_knock_out(model: Fields, product: Fields) -> Truth:
    kind, edges = ql.DoubleBarrier.KnockOut, product["barriers"]
    option = ql.DoubleBarrierOption(kind, *edges, 0, payoff(product), AT_EXPIRY)
    process = lognormal(model, product["maturity"])
    return formula(value(option, ql.AnalyticDoubleBarrierEngine(process, 20)))


def stochastic_vol(model: Fields, product: Fields) -> Truth:
    dynamics, kind = heston(model, product["maturity"]), product["type"]
    if kind == "barrier":
        return heston_barrier(dynamics, product)
    if kind == "american":
        return heston_american(dynamics, product)
    if kind == "digital":
        width = 1e-4 * product["strike"] * product["maturity"] ** 0.5
        vanillas = [{"type": "european", "strike": product["strike"] + h} for h in (-width, width)]
        low, high = (stochastic_vol(model, product | vanilla)[0] for vanilla in vanillas)
        return abs(high - low) / (2 * width), 3e-7
    if model["type"] == "bates":
        engine = ql.BatesEngine(dynamics, 1e-11, 10**6)
    else:
        engine = ql.AnalyticHestonEngine(dynamics, 1e-11, 10**6)
    return formula(value(ql.VanillaOption(payoff(product), AT_EXPIRY), engine))


def heston_barrier(dynamics: Any, product: Fields) -> Truth:
    """Extrapolated in time: QuantLib's engine is first order there, and 1% off on 100 steps."""

    def price(n: int, steps: int) -> float:
        engine = ql.FdHestonBarrierEngine(dynamics, steps, 80 * n, 30 * n, 2)
        return value(barrier_option(product), engine)

    return on_meshes(lambda n: 2 * price(n, 120 * n) - price(n, 60 * n))


def heston_american(dynamics: Any, product: Fields) -> Truth:
    """The analytic European price plus an early exercise premium from a grid.

    The premium converges at first order in time, so it is extrapolated.
    """

    def premium(n: int, steps: int) -> float:
        engine = ql.FdHestonVanillaEngine(dynamics, steps, 100 * n, 30 * n)
        early, late = (ql.VanillaOption(payoff(product), when) for when in (ANY_TIME, AT_EXPIRY))
        return value(early, engine) - value(late, engine)

    european = value(
        ql.VanillaOption(payoff(product), AT_EXPIRY), ql.AnalyticHestonEngine(dynamics)
    )
    price, error = on_meshes(lambda n: european + 2 * premium(n, 100 * n) - premium(n, 50 * n))
    return price, error + 1e-5 * price


def merton_calls(model: Fields, strike: float, times: np.ndarray) -> np.ndarray:
    """Undiscounted call prices for each of `times`, by Merton's series."""
    counts, rate = np.arange(40)[:, None], model["jump_intensity"]
    jump = model["jump_mean"] + model["jump_vol"] ** 2 / 2
    carry = model["rate"] - model["dividend_yield"] - rate * np.expm1(jump)
    forward = model["spot"] * np.exp(carry * times + counts * jump)
    deviation = np.sqrt(model["vol"] ** 2 * times + counts * model["jump_vol"] ** 2)
    d = np.log(forward / strike) / deviation + deviation / 2
    calls = forward * norm.cdf(d) - strike * norm.cdf(d - deviation)
    return np.asarray((poisson.pmf(counts, rate * times) * calls).sum(axis=0))


def merton(model: Fields, product: Fields) -> Truth:
    """A European call, or a floating-strike lookback put.

    The put uses Spitzer's identity for discrete monitoring, extrapolated to continuous monitoring.
    """
    years, spot = product["maturity"], model["spot"]
    discount = np.exp(-model["rate"] * years)
    if product["type"] == "european":
        return formula(discount * merton_calls(model, product["strike"], np.array([years]))[0])

    def mean_high(dates: int) -> float:
        terms = 1 + merton_calls(model, spot, years * np.arange(1, dates + 1) / dates) / spot
        means = np.ones(dates + 1)
        for n in range(1, dates + 1):
            means[n] = terms[:n] @ means[n - 1 :: -1] / n
        return float(means[-1])

    counts = 256 * 2 ** np.arange(5)
    limit = np.polyfit(counts**-0.5, [mean_high(int(count)) for count in counts], 4)[-1]
    return spot * (discount * limit - np.exp(-model["dividend_yield"] * years)), 1e-5


def merton_laws(model: Fields, years: float) -> list[tuple[float, float, float]]:
    """For each jump count: its probability, and the log-return's mean and standard deviation."""
    rate, mean, vol = model["jump_intensity"], model["jump_mean"], model["jump_vol"]
    carry = model["rate"] - model["dividend_yield"] - rate * np.expm1(mean + vol**2 / 2)
    drift, variance = (carry - model["vol"] ** 2 / 2) * years, model["vol"] ** 2 * years
    chances = enumerate(poisson.pmf(range(40), rate * years))
    return [(p, drift + n * mean, (variance + n * vol**2) ** 0.5) for n, p in chances if p > 1e-14]


def early_knock_out(model: Fields, product: Fields) -> Truth:
    """An up-and-out put with one monitoring date under Merton, by quadrature over that date."""
    [soon], years, strike = product["monitoring"], product["maturity"], product["strike"]
    points, weights = np.polynomial.legendre.leggauss(200)
    alive = rebates = 0.0
    for chance, mean, deviation in merton_laws(model, soon):
        edge = (np.log(product["barrier"] / model["spot"]) - mean) / deviation
        half = (min(edge, 9) + 9) / 2
        scores = half * (points + 1) - 9
        spots, density = model["spot"] * np.exp(mean + deviation * scores), norm.pdf(scores)
        for later_chance, drift, spread in merton_laws(model, years - soon):
            score = (np.log(strike / spots) - drift) / spread
            forwards = spots * np.exp(drift + spread**2 / 2)
            puts = strike * norm.cdf(score) - forwards * norm.cdf(score - spread)
            alive += chance * later_chance * half * np.sum(weights * density * puts)
        rebates += chance * norm.sf(edge) * product["rebate"]
    return formula(alive * np.exp(-model["rate"] * years) + rebates * np.exp(-model["rate"] * soon))


def cir(model: Fields, product: Fields) -> Truth:
    kappa, vol, years = model["kappa"], model["vol"], product["maturity"]
    gamma = (kappa**2 + 2 * vol**2) ** 0.5
    grown = np.expm1(gamma * years)
    below = (gamma + kappa) * grown + 2 * gamma
    base = 2 * gamma * np.exp((gamma + kappa) * years / 2) / below
    price = base ** (2 * kappa * model["theta"] / vol**2) * np.exp(-2 * grown / below * model["r0"])
    return price, 1e-10


def displaced(model: Fields, product: Fields) -> Truth:
    """A displaced diffusion, which is a skewed local vol: S + `shift` is lognormal. No carry."""
    moved = {key: product[key] + model["shift"] for key in ("strike", "barrier") if key in product}
    shifted = model | {"spot": model["spot"] + model["shift"]}
    price, other = (
        black_scholes(shifted | {"vol": model["vol"] + error}, product | moved)[0]
        for error in (0, FIT_ERROR)
    )
    return price, abs(other - price)
