"""ORE's scripted trades as a worker of the harness, in an environment without gpu-lsmc.

It uses one thread and prices in sample. Its dates are whole days, so a day stands for one step, and
the rates and the variance are scaled to match.
"""

import math
import runpy
import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

Message = dict[str, Any]
SERVING = Path(__file__).parents[2] / "gpu_lsmc" / "tools" / "benchmark" / "serving.py"
TODAY = date(2025, 1, 1)
_ERRORS_ONLY = 7
"""A mask of log levels."""

SPOT, INCOME = "EQUITY/PRICE/STOCK/USD", "EQUITY_DIVIDEND/RATE/STOCK/USD/{end}"
RATE, VOL = "ZERO/RATE/USD/FLAT/A365/{end}", "EQUITY_OPTION/RATE_LNVOL/STOCK/USD/{end}/ATMF"
CONVENTIONS = """<Conventions><Zero>
  <Id>ZERO</Id><TenorBased>false</TenorBased><DayCounter>A365</DayCounter>
  <Compounding>Continuous</Compounding>
</Zero></Conventions>"""
CURVES = f"""<CurveConfiguration>
  <YieldCurves><YieldCurve>
    <CurveId>FLAT</CurveId><CurveDescription/><Currency>USD</Currency><DiscountCurve/>
    <Segments><Direct>
      <Type>Zero</Type><Quotes><Quote>{RATE}</Quote></Quotes><Conventions>ZERO</Conventions>
    </Direct></Segments>
  </YieldCurve></YieldCurves>
  <EquityCurves><EquityCurve>
    <CurveId>STOCK</CurveId><CurveDescription/><Currency>USD</Currency>
    <Calendar>NullCalendar</Calendar><ForecastingCurve>FLAT</ForecastingCurve>
    <Type>DividendYield</Type><SpotQuote>{SPOT}</SpotQuote>
    <Quotes><Quote>{INCOME}</Quote></Quotes><DayCounter>A365</DayCounter>
  </EquityCurve></EquityCurves>
  <EquityVolatilities><EquityVolatility>
    <CurveId>STOCK</CurveId><CurveDescription/><Currency>USD</Currency><DayCounter>A365</DayCounter>
    <VolatilityConfig><Constant><Quote>{VOL}</Quote></Constant></VolatilityConfig>
  </EquityVolatility></EquityVolatilities>
</CurveConfiguration>"""
MARKET = """<TodaysMarket>
  <DiscountingCurves id="default">
    <DiscountingCurve currency="USD">Yield/USD/FLAT</DiscountingCurve>
  </DiscountingCurves>
  <EquityCurves id="default"><EquityCurve name="STOCK">Equity/USD/STOCK</EquityCurve></EquityCurves>
  <EquityVolatilities id="default">
    <EquityVolatility name="STOCK">EquityVolatility/USD/STOCK</EquityVolatility>
  </EquityVolatilities>
</TodaysMarket>"""
ENGINE = """<PricingEngines><Product type="ScriptedTrade">
  <Model>Generic</Model>
  <ModelParameters>
    <Parameter name="Model">BlackScholes</Parameter>
    <Parameter name="Calibration">ATM</Parameter>
    <Parameter name="BaseCcy">USD</Parameter>
    <Parameter name="EnforceBaseCcy">false</Parameter>
    <Parameter name="FullDynamicFx">false</Parameter>
    <Parameter name="GridCoarsening"/>
  </ModelParameters>
  <Engine>Generic</Engine>
  <EngineParameters>
    <Parameter name="Engine">MC</Parameter>
    <Parameter name="UseCG">true</Parameter>
    <Parameter name="Interactive">false</Parameter>
    <Parameter name="TimeStepsPerYear">1</Parameter>
    <Parameter name="SequenceType">MersenneTwister</Parameter>
    <Parameter name="Samples">{paths:d}</Parameter>
    <Parameter name="RegressionOrder">{degree:d}</Parameter>
    <Parameter name="Seed">{seed:d}</Parameter>
  </EngineParameters>
</Product></PricingEngines>"""
# PAY discounts to today, and NPV regresses over the paths that its third argument selects.
TRADE = """<Portfolio><Trade id="option">
  <TradeType>ScriptedTrade</TradeType><Envelope/>
  <ScriptedTradeData>
    <Script>
      <Code><![CDATA[
        NUMBER k, gain;
        k = SIZE(Days);
        cash = PAY(max(Side * (Stock(Days[k]) - Strike), 0), Days[k], Days[k], Money);
        FOR k IN (SIZE(Days) - 1, 1, -1) DO
          gain = PAY(Side * (Stock(Days[k]) - Strike), Days[k], Days[k], Money);
          IF gain > max(NPV(cash, Days[k], gain > 0), 0) THEN
            cash = gain;
          END;
        END;
      ]]></Code>
      <NPV>cash</NPV>
    </Script>
    <Data>
      <Event><Name>Days</Name><ScheduleData><Dates>
        <Calendar>NullCalendar</Calendar><Dates>{days}</Dates>
      </Dates></ScheduleData></Event>
      <Number><Name>Side</Name><Value>{side:d}</Value></Number>
      <Number><Name>Strike</Name><Value>{strike:.17g}</Value></Number>
      <Index><Name>Stock</Name><Value>EQ-STOCK</Value></Index>
      <Currency><Name>Money</Name><Value>USD</Value></Currency>
    </Data>
  </ScriptedTradeData>
</Trade></Portfolio>"""


def open_pricer() -> tuple[dict[str, str], Callable[[Message], Message]]:
    import ORE as ore

    def price(record: Message) -> float:
        days = [TODAY + timedelta(step + 1) for step in range(record["dates"])]
        stretch, end = 365 * record["maturity"] / record["dates"], days[-1]
        quotes = {
            SPOT: record["spot"],
            RATE: record["rate"] * stretch,
            INCOME: record.get("dividend_yield", 0) * stretch,
            VOL: record["vol"] * math.sqrt(stretch),
        }
        lines = [f"{TODAY} {name.format(end=end)} {value:.17g}" for name, value in quotes.items()]
        seed = 1 + record.get("seed", 0)  # It takes 0 to mean the clock.
        inputs = ore.InputParameters()
        inputs.setAsOfDate(str(TODAY))
        inputs.setBaseCurrency("USD")
        inputs.setEntireMarket(True)
        inputs.setConventions(CONVENTIONS)
        inputs.setCurveConfigs(CURVES.format(end=end))
        inputs.setTodaysMarketParams(MARKET)
        inputs.setPricingEngine(
            ENGINE.format(paths=record["paths"], degree=record["degree"], seed=seed)
        )
        inputs.setPortfolio(
            TRADE.format(
                days="".join(f"<Date>{day}</Date>" for day in days),
                side={"call": 1, "put": -1}[record["type"]],
                strike=record["strike"],
            )
        )
        inputs.insertAnalytic("NPV")
        with tempfile.TemporaryDirectory() as folder:
            inputs.setResultsPath(folder)
            log = Path(folder, "log")
            app = ore.OREApp(inputs, str(log), _ERRORS_ONLY)
            try:
                app.run(ore.StrVector(lines), ore.StrVector())
                report = app.getReport("npv")
            finally:
                app.closeLog()
            column = [report.header(k) for k in range(report.columns())].index
            kinds = report.dataAsString(column("TradeType"))
            values = report.dataAsReal(column("NPV"))
            # A failure is only logged: the trade becomes a worthless one, or its value a null.
            if list(kinds) != ["ScriptedTrade"] or values[0] == ore.nullDouble():
                raise RuntimeError(" ".join(log.read_text().split()))
        return float(values[0])

    def price_job(job: Message) -> Message:
        prices = list(map(price, job["records"]))
        return {"prices": prices, "stderrs": [None] * len(prices)}

    return {"version": version("open-source-risk-engine")}, price_job


if __name__ == "__main__":
    runpy.run_path(str(SERVING))["serve"](open_pricer)
