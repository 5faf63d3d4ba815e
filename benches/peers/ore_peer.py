"""Prices a scripted trade with the Open Source Risk Engine, and prints the seconds and the price.

usage: ore_peer.py note|local_vol PATHS
"""

import math
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

import ORE as ore  # type: ignore[import-not-found]  # noqa: N811
import smiles

TODAY = ore.Date(1, 1, 2026)
# A 365-day year has no whole quarter, so the note's time is stretched 4 times, and its rates and
# variances are divided by 4.
SLOW = 4
# The path count of a baseline run, which times everything but the simulation.
FEW = 16
LOG_ERRORS_ONLY = 0b111
NOTE = """
    NUMBER alive, owed, worst, due, d;
    alive = 1;
    FOR d IN (1, SIZE(Dates), 1) DO
        worst = min(min(A(Dates[d]) / 100, B(Dates[d]) / 48), C(Dates[d]) / 230);
        owed = owed + 0.025;
        due = 0;
        IF worst >= 0.7 THEN due = owed; owed = 0; END;
        IF d == SIZE(Dates) THEN
            IF worst < 0.6 THEN due = worst; ELSE due = due + 1; END;
        ELSE
            IF worst >= 1 THEN due = due + 1; END;
        END;
        Value = Value + PAY(alive * due, Dates[d], Dates[d], Money);
        IF worst >= 1 THEN alive = 0; END;
    END;
"""
CALL = "Value = PAY(max(A(Dates[1]) - 100, 0), Dates[1], Dates[1], Money);"
MODEL = {"BaseCcy": "USD", "EnforceBaseCcy": "false", "FullDynamicFx": "false"}
ENGINE = {
    "Engine": "MC",
    "RegressionOrder": "2",
    "Interactive": "false",
    # The quickest generator. The default, Sobol with a bridge, takes a fifth longer.
    "SequenceType": "MersenneTwisterAntithetic",
    # The computation graph is slower for a single price, optimised or not.
    "UseCG": "false",
    # The strikes to which local vol is calibrated, in standard deviations.
    "CalibrationMoneyness": "-2,-1.5,-1,-0.5,0,0.5,1,1.5,2",
}


@dataclass
class Stock:
    spot: float
    # Implied vols by (days to expiry, strike). A strike is a number or ATMF.
    vols: dict[tuple[int, str], float]


@dataclass
class Workload:
    script: str
    days: list[int]
    stocks: dict[str, Stock]
    rate: float
    dividend_yield: float
    model: str
    steps_a_year: int


def note() -> Workload:
    days = [365 * k for k in range(1, 13)]
    stocks = {
        name: Stock(spot, {(days[-1], "ATMF"): vol / SLOW**0.5})
        for name, spot, vol in (("A", 100, 0.25), ("B", 48, 0.3), ("C", 230, 0.22))
    }
    return Workload(NOTE, days, stocks, 0.03 / SLOW, 0.02 / SLOW, "BlackScholes", 1)


def local_vol() -> Workload:
    def vol(days: int, strike: int) -> float:
        return math.sqrt(smiles.total_variance(math.log(strike / 100), days / 365) * 365 / days)

    grid = [(days, strike) for days in range(73, 439, 73) for strike in range(40, 200, 4)]
    stock = Stock(100, {(days, str(strike)): vol(days, strike) for days, strike in grid})
    # ORE's other local vol model, by Dupire's formula, is five times slower.
    return Workload(CALL, [365], {"A": stock}, 0, 0, "LocalVolAndreasenHuge", 96)


def tag(name: str, /, *children: str, **attributes: str) -> str:
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{listed}>{''.join(children)}</{name}>"


def tags(**texts: str) -> str:
    return "".join(tag(name, text) for name, text in texts.items())


def date(days: int) -> str:
    return str((TODAY + days).ISO())


def set_market(inputs: ore.InputParameters, workload: Workload) -> list[str]:
    """Configures ORE's curves and surfaces, and returns the market quotes that they use."""
    lines, last = [], date(workload.days[-1])

    def quote(name: str, value: float) -> str:
        lines.append(f"{date(0)} {name} {value}")
        return name

    def quotes(*names: str) -> str:
        return tag("Quotes", *(tag("Quote", name) for name in names))

    def curve(kind: str, name: str, *children: str) -> str:
        return tag(kind, tags(CurveId=name, CurveDescription=name), *children)

    zero = quotes(quote(f"ZERO/RATE/USD/Flat/A365/{last}", workload.rate))
    segments = tag("Segments", tag("Direct", tags(Type="Zero"), zero, tags(Conventions="Zero")))
    rates = curve("YieldCurve", "Flat", tags(Currency="USD", DiscountCurve="Flat"), segments)
    common = tags(Currency="USD", DayCounter="A365", Calendar="NullCalendar")
    forwards, surfaces, correlations = "", "", ""
    for name, stock in workload.stocks.items():
        spot = quote(f"EQUITY/PRICE/{name}/USD", stock.spot)
        yields = quotes(quote(f"EQUITY_DIVIDEND/RATE/{name}/USD/{last}", workload.dividend_yield))
        kind = tags(ForecastingCurve="Flat", Type="DividendYield", SpotQuote=spot)
        forwards += curve("EquityCurve", name, common, kind, yields)
        for (days, strike), vol in stock.vols.items():
            quote(f"EQUITY_OPTION/RATE_LNVOL/{name}/USD/{date(days)}/{strike}", vol)
        shape = (
            tags(Dimension="Smile", Strikes="*") if len(stock.vols) > 1 else tags(Dimension="ATM")
        )
        surfaces += curve("EquityVolatility", name, common, shape, tags(Expiries="*"))
    pairs = [(f"EQ-{a}", f"EQ-{b}") for a in workload.stocks for b in workload.stocks if a < b]
    for one, other in pairs:
        quote(f"CORRELATION/RATE/{one}/{other}/1Y/ATM", 0.55)
        kind = tags(CorrelationType="Generic", Dimension="Constant", QuoteType="RATE")
        terms = tags(Index1=one, Index2=other, OptionTenors="1Y", Extrapolation="true")
        rolls = tags(BusinessDayConvention="Unadjusted")
        correlations += curve("Correlation", one + other, common, kind, terms, rolls)

    zero = tags(Id="Zero", TenorBased="false", DayCounter="A365", Compounding="Continuous")
    inputs.setConventions(tag("Conventions", tag("Zero", zero)))
    listed = tags(
        YieldCurves=rates,
        EquityCurves=forwards,
        EquityVolatilities=surfaces,
        Correlations=correlations,
    )
    inputs.setCurveConfigs(tag("CurveConfiguration", listed))

    def each_stock(kind: str, prefix: str) -> list[str]:
        return [tag(kind, f"{prefix}/USD/{name}", name=name) for name in workload.stocks]

    sections = {
        "DiscountingCurves": [tag("DiscountingCurve", "Yield/USD/Flat", currency="USD")],
        "EquityCurves": each_stock("EquityCurve", "Equity"),
        "EquityVolatilities": each_stock("EquityVolatility", "EquityVolatility"),
        "Correlations": [
            tag("Correlation", f"Correlation/{a}{b}", name=f"{a}:{b}") for a, b in pairs
        ],
    }
    inputs.setTodaysMarketParams(
        tag("TodaysMarket", *(tag(kind, *items, id="default") for kind, items in sections.items()))
    )
    return lines


def portfolio(workload: Workload) -> str:
    dates = tag("Dates", *(tag("Date", date(days)) for days in workload.days))
    schedule = tag("ScheduleData", tag("Dates", tags(Calendar="NullCalendar"), dates))
    data = [
        tag("Event", tags(Name="Dates"), schedule),
        tag("Currency", tags(Name="Money", Value="USD")),
        *(tag("Index", tags(Name=name, Value=f"EQ-{name}")) for name in workload.stocks),
    ]
    script = tag("Script", tags(Code=escape(workload.script), NPV="Value"))
    trade = tag(
        "Trade",
        tags(TradeType="ScriptedTrade", Envelope=tags(CounterParty="Anyone")),
        tag("ScriptedTradeData", script, tag("Data", *data)),
        id="trade",
    )
    return tag("Portfolio", trade)


def engines(workload: Workload, paths: int) -> str:
    def listed(parameters: dict[str, str]) -> str:
        return "".join(tag("Parameter", value, name=name) for name, value in parameters.items())

    model = MODEL | {"Model": workload.model, "GridCoarsening": ""}
    engine = ENGINE | {"Samples": str(paths), "TimeStepsPerYear": str(workload.steps_a_year)}
    product = tags(
        Model="Generic",
        ModelParameters=listed(model),
        Engine="Generic",
        EngineParameters=listed(engine),
    )
    return tag("PricingEngines", tag("Product", product, type="ScriptedTrade"))


def run(workload: Workload, paths: int) -> tuple[float, float]:
    """Times a whole ORE run, as Python cannot make an `EngineFactory`: (seconds, price)."""
    with tempfile.TemporaryDirectory() as folder:
        inputs = ore.InputParameters()
        inputs.setAsOfDate(date(0))
        inputs.setBaseCurrency("USD")
        inputs.setResultsPath(folder)
        inputs.setEntireMarket(True)
        inputs.setAllFixings(True)
        inputs.setBuildFailedTrades(False)
        quotes = set_market(inputs, workload)
        inputs.setPricingEngine(engines(workload, paths))
        inputs.setPortfolio(portfolio(workload))
        inputs.insertAnalytic("NPV")
        log = f"{folder}/log.txt"
        app = ore.OREApp(inputs, log, LOG_ERRORS_ONLY, False)
        start = time.perf_counter()
        app.run(ore.StrVector(quotes), ore.StrVector())
        seconds = time.perf_counter() - start
        # ORE logs a failure and carries on.
        if errors := Path(log).read_text().strip():
            sys.exit(errors)
        report = app.getReport("npv")
        column = [report.header(k) for k in range(report.columns())].index("NPV")
        return seconds, report.dataAsReal(column)[0]


def main() -> None:
    workload, paths = {"note": note, "local_vol": local_vol}[sys.argv[1]](), int(sys.argv[2])
    # Subtract the time to build the market and fit the model, measured on very few paths.
    overhead = min(run(workload, FEW)[0] for _ in range(2))
    seconds, price = run(workload, FEW + paths)
    print(seconds - overhead, price)


if __name__ == "__main__":
    main()
