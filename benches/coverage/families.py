"""Families of random jobs, each with a function that gives its reference price."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from random import Random

import QuantLib as ql  # noqa: N813
import references
from references import Fields, Truth

MATURITIES = [0.02, 0.1, 0.25, 0.5, 1, 2, 3, 5]
KNOCK_OUT = """
on maturity:
    if %s:
        pay(max(side * (spot - strike), 0))
"""
EARLY_KNOCK_OUT = """
on soon:
    if spot >= barrier:
        pay(rebate)
        stop
on maturity:
    pay(max(strike - spot, 0))
"""


@dataclass(frozen=True)
class Case:
    model: Fields
    product: Fields
    truth: Callable[[Fields, Fields], Truth]
    job: Fields = field(default_factory=dict)
    """Fields of the priced job that override the reference's `model` or `product`."""
    greeks: tuple[str, ...] = ()


def stock(draw: Random, kind: str) -> Fields:
    carry = {
        "rate": draw.uniform(0, 0.07),
        "dividend_yield": draw.choice([0, draw.uniform(0, 0.05)]),
    }
    return {"type": kind, "spot": 100.0} | carry


def lognormal(draw: Random, vols: tuple[float, float] = (0.1, 0.6)) -> Fields:
    return stock(draw, "black_scholes") | {"vol": draw.uniform(*vols)}


def heston(draw: Random, xis: tuple[float, float] = (0.2, 1.2), kappa: float = 5) -> Fields:
    v0, theta = draw.uniform(0.02, 0.12), draw.uniform(0.02, 0.12)
    variance = {"v0": v0, "theta": theta, "kappa": draw.uniform(0.1, 1) * kappa}
    return (
        stock(draw, "heston") | variance | {"xi": draw.uniform(*xis), "rho": draw.uniform(-0.9, 0)}
    )


def jumps(draw: Random, kind: str) -> Fields:
    size = {"jump_mean": draw.uniform(-0.2, 0.05), "jump_vol": draw.uniform(0.05, 0.25)}
    return {"type": kind, "jump_intensity": draw.uniform(0.1, 2)} | size


def option(draw: Random, kind: str, vol: float, years: float = 0, reach: float = 1.2) -> Fields:
    years = years or draw.choice(MATURITIES)
    strike = 100 * math.exp(draw.uniform(-reach, reach) * vol * years**0.5)
    return {
        "type": kind,
        "right": draw.choice(["call", "put"]),
        "strike": strike,
        "maturity": years,
    }


def barrier(draw: Random, vol: float, years: float, kinds: list[str]) -> Fields:
    kind, distance = draw.choice(kinds), draw.uniform(0.8, 1.5) * vol * years**0.5
    level = 100 * math.exp(distance if kind.startswith("up") else -distance)
    return option(draw, "barrier", vol, years, 0.3) | {"kind": kind, "barrier": level}


def as_script(product: Fields, edges: list[float]) -> Fields:
    """The option as a script that knocks out at any of the levels in `edges`."""
    side = 1 if product["right"] == "call" else -1
    alive = " and ".join(f"low > {edge}" if edge < 100 else f"high < {edge}" for edge in edges)
    terms, dates = {"side": side, "strike": product["strike"]}, {"maturity": [product["maturity"]]}
    script = {"type": "script", "script": KNOCK_OUT % alive, "terms": terms, "dates": dates}
    return {"product": script}


def heston_option(kind: str) -> Callable[[Random], Case]:
    return lambda draw: Case(heston(draw), option(draw, kind, 0.25), references.stochastic_vol)


def wild_heston(draw: Random) -> Case:
    product = option(draw, "european", 0.2, draw.choice([1, 2, 5]), 0.5)
    return Case(heston(draw, (0.5, 2), 1.5), product, references.stochastic_vol)


def heston_barrier(draw: Random) -> Case:
    product = barrier(draw, 0.25, draw.choice([0.25, 1, 2]), ["down_out", "up_out"])
    return Case(heston(draw, (0.2, 0.6)), product, references.stochastic_vol)


def heston_american(draw: Random) -> Case:
    product = option(draw, "american", 0.25, draw.choice([0.25, 1, 2]), 0.6) | {"right": "put"}
    return Case(heston(draw, (0.2, 0.6)), product, references.stochastic_vol)


def heston_script(draw: Random) -> Case:
    case = heston_barrier(draw)
    return replace(case, job=as_script(case.product, [case.product["barrier"]]))


def corridor_script(draw: Random) -> Case:
    model = lognormal(draw)
    product = option(draw, "script", model["vol"], reach=0.3)
    deviation = model["vol"] * product["maturity"] ** 0.5
    edges = [100 * math.exp(side * draw.uniform(0.8, 2) * deviation) for side in (-1, 1)]
    job = as_script(product, edges)
    return Case(model, product | {"barriers": edges}, references.double_knock_out, job)


def bates(draw: Random) -> Case:
    product = option(draw, draw.choice(["european", "digital"]), 0.3)
    return Case(heston(draw) | jumps(draw, "bates"), product, references.stochastic_vol)


def merton_call(draw: Random) -> Case:
    product = option(draw, "european", 0.3, draw.choice(MATURITIES[:4])) | {"right": "call"}
    return Case(lognormal(draw, (0.1, 0.3)) | jumps(draw, "merton"), product, references.merton)


def floating_put(years: float) -> Fields:
    return {"type": "lookback", "right": "put", "strike": "floating", "maturity": years}


def merton_lookback(draw: Random) -> Case:
    model = lognormal(draw, (0.1, 0.3)) | jumps(draw, "merton")
    return Case(model, floating_put(draw.choice([0.25, 1, 2])), references.merton)


def bond(draw: Random) -> Case:
    rates = {"r0": draw.uniform(0.01, 0.06), "theta": draw.uniform(0.02, 0.06)}
    model = {"type": "cir", "kappa": draw.uniform(0.1, 1), "vol": draw.uniform(0.03, 0.25)} | rates
    product = {"type": "zero_coupon_bond", "maturity": draw.choice([1, 2, 5, 10, 30])}
    return Case(model, product, references.cir)


def local_vol(draw: Random) -> Case:
    shift, vol, years = draw.uniform(0, 60), draw.uniform(0.12, 0.3), draw.choice([0.25, 1, 2])
    model = {"spot": 100.0, "rate": 0.02, "dividend_yield": 0.02}

    def implied(strike: float, expiry: float) -> float:
        side = ql.Option.Call if strike > 100 else ql.Option.Put
        deviation = vol * 100 / (100 + shift) * expiry**0.5
        price = ql.blackFormula(side, strike + shift, 100 + shift, deviation)
        found = ql.blackFormulaImpliedStdDev(side, strike, 100, price, 1, 0, deviation, 1e-13)
        return float(found / expiry**0.5)

    expiries = [years * share for share in (0.1, 0.25, 0.5, 1)]
    strikes = [[100 * math.exp(z / 4 * vol * t**0.5) for z in range(-14, 15)] for t in expiries]
    vols = [[implied(k, t) for k in row] for t, row in zip(expiries, strikes, strict=True)]
    surface = {"expiries": expiries, "strikes": strikes, "vols": vols}
    vanilla = option(draw, "european", vol, years)
    product = draw.choice([vanilla, barrier(draw, vol, years, list(references.KINDS))])
    true_model = model | {"shift": shift, "vol": vol * 100 / (100 + shift)}
    job = {"model": model | {"type": "local_vol", "surface": surface}}
    return Case(true_model, product, references.displaced, job)


def american(draw: Random) -> Case:
    model = lognormal(draw) | {"dividend_yield": draw.uniform(0, 0.05)}
    return Case(model, option(draw, "american", model["vol"]), references.black_scholes)


def long_american_call(draw: Random) -> Case:
    model = lognormal(draw, (0.6, 1)) | {"dividend_yield": draw.uniform(0.01, 0.05)}
    product = option(draw, "american", 0.05, draw.choice([8, 10, 15, 20])) | {"right": "call"}
    return Case(model, product, references.black_scholes)


def wide_extremes(draw: Random) -> Case:
    """Vol × √maturity is just under 1: tails are long, but get no importance sampling shift."""
    model = lognormal(draw, (0.4, 0.7))
    years = (draw.uniform(0.75, 1) / model["vol"]) ** 2
    knock = barrier(draw, model["vol"], years, list(references.KINDS))
    return Case(model, draw.choice([knock, floating_put(years)]), references.black_scholes)


def eve_of_a_date(draw: Random) -> Case:
    """A put with one knock-out date, within a week, under models whose gamma is bumped."""
    model = lognormal(draw, (0.15, 0.4)) | jumps(draw, "merton")
    soon, years = draw.choice([1, 1, 2, 7]) / 365, draw.choice([0.5, 1, 3])
    level = 100 * math.exp(draw.uniform(-2, 3) * model["vol"] * soon**0.5)
    terms = {
        "strike": level * draw.uniform(0.85, 1),
        "barrier": level,
        "rebate": draw.uniform(0, 5),
    }
    product = {"type": "barrier", "right": "put", "kind": "up_out", "maturity": years} | terms
    product["monitoring"] = [soon]
    script = {"type": "script", "script": EARLY_KNOCK_OUT, "terms": terms}
    job = draw.choice([{}, {"product": script | {"dates": {"soon": soon, "maturity": years}}}])
    if draw.random() < 0.5:
        model["jump_intensity"] = 0
        flat = {"expiries": [years], "strikes": [100], "vols": [[model["vol"]]]}
        market = {name: model[name] for name in ("spot", "rate", "dividend_yield")}
        job["model"] = market | {"type": "local_vol", "surface": flat}
    return Case(model, product, references.early_knock_out, job, ("delta", "gamma"))


def next_to_a_barrier(draw: Random) -> Case:
    """A spot near the barrier. High carry relative to vol gives a thin boundary layer there."""
    model = lognormal(draw, (0.08, 0.3)) | {"rate": draw.uniform(0, 0.3)}
    years, side = draw.choice([0.25, 1, 2]), draw.choice([-1, 1])
    level = 100 * math.exp(side * draw.uniform(0.03, 0.4) * model["vol"] * years**0.5)
    product = option(draw, "barrier", model["vol"], years, 0.3) | {"barrier": level}
    product |= (
        {"kind": "up_out", "right": "put"} if side > 0 else {"kind": "down_out", "right": "call"}
    )
    job = draw.choice([{}, as_script(product, [level])])
    return Case(model, product, references.black_scholes, job, ("delta", "gamma"))


def with_greeks(family: Callable[[Random], Case]) -> Callable[[Random], Case]:
    def case(draw: Random) -> Case:
        plain = family(draw)
        # A lookback that starts today sits on a kink in the spot.
        by_spot = () if plain.product["type"] == "lookback" else ("delta", "gamma")
        return replace(plain, greeks=(*by_spot, "vega", "rho", "theta"))

    return case


FAMILIES: dict[str, Callable[[Random], Case]] = {
    "Heston Europeans": heston_option("european"),
    "Heston digitals": heston_option("digital"),
    "Heston, xi up to 2": wild_heston,
    "Heston barriers": heston_barrier,
    "Heston Americans": heston_american,
    "Bates": bates,
    "Merton, short calls": merton_call,
    "Merton lookbacks": merton_lookback,
    "CIR bonds": bond,
    "Local vol": local_vol,
    "Scripts, low and high": corridor_script,
    "Scripts, Heston": heston_script,
    "Americans": american,
    "Americans, long calls": long_american_call,
    "Wide barriers and lookbacks": wide_extremes,
    "Greeks, wide barriers and lookbacks": with_greeks(wide_extremes),
    "Greeks, Heston": with_greeks(heston_option("european")),
    "Greeks, Americans": with_greeks(american),
    "Greeks, on the eve of a date": eve_of_a_date,
    "Greeks, next to a barrier": next_to_a_barrier,
}
