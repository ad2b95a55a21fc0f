"""The exports that are recognised. To add one, add an entry; `layout.py` explains the fields."""

from dataclasses import replace

from .layout import Layout, Series

_CET = "Europe/Brussels"
_ACTUAL = "the metered load"


def _entsoe(suffix: str) -> tuple[Series, ...]:
    """The old platform ends each heading with its area, and the new one has a column for it."""
    price, energy = f"({{price}}){suffix}", f"({{energy}}){suffix}"
    deficit, surplus = f"*- Imbalance Price {price}", f"*+ Imbalance Price {price}"
    return (
        Series("da_volume", f"Day-ahead Total Load Forecast {energy}"),
        Series("da_volume", f"Actual Total Load {energy}", proxy=_ACTUAL),
        Series("imbalance", f"Total Imbalance {energy}", direction="Situation|Direction"),
        Series("imbalance", f"Total Imbalance {energy}", sign=None),
        Series("rt_price", f"Price for consumption {price}"),
        Series("rt_price", deficit, surplus_price=surplus),
        Series("rt_price", deficit),
        Series("rt_price", f"Imbalance Price {price}"),
        Series("rt_price", surplus, proxy="the price of a surplus"),
    )


def _fingrid(column: str, dataset: int, name: str, proxy: str = "") -> list[Series]:
    """A download names its series by a number in each row, or by a heading."""
    named = Series(column, name, "MW" if column == "da_volume" else "EUR/MWh", proxy=proxy)
    return [replace(named, heading="value", rows=("datasetId", rf"^{dataset}(\.0+)?$")), named]


_ENTSOE_PERIOD = "|".join(
    f"{name} ({{clock}})"
    for name in ("MTU", "ISP", "Imbalance settlement period", "Balancing Time Unit")
)
_ENTSOE_TIME = f"{_ENTSOE_PERIOD}|Time ({{clock}})"

LAYOUTS = (
    Layout(
        "Nord Pool, legacy",
        time="Hours",
        date="|Unnamed: *|datetime|Date",
        timezone=_CET,  # for Finland and the Baltic states too
        marker="",
        series=(
            Series("da_price", "{zone}", beside="Elspot Prices in {price}"),
            Series("da_volume", "{zone} Buy", beside="Elspot volumes in {energy}"),
            Series("da_volume", "{zone}", beside="Consumption prognosis in {energy}"),
            Series("da_volume", "{zone}", beside="Consumption in {energy}", proxy=_ACTUAL),
            Series(
                "imbalance",
                "{zone} Up",
                minus="{zone} Down",
                beside="Regulating volumes in {energy}",
            ),
            Series("da_price", "{zone}", beside="SYS"),  # the title rows have been deleted
        ),
    ),
    Layout(
        "Nord Pool, data portal",
        time="Delivery Start ({clock})",
        end="Delivery End ({clock})",
        series=(
            Series("da_price", "{zone} Price ({price})"),
            Series("da_volume", "{zone} Buy ({energy})|{zone} Buy Volume ({energy})"),
            Series("da_volume", "{zone} Consumption Forecast ({energy})"),
            Series("da_volume", "{zone} Consumption ({energy})", proxy=_ACTUAL),
            Series(
                "imbalance",
                "{zone} Activated Up Volume ({energy})",
                minus="{zone} Activated Down Volume ({energy})",
            ),
            Series("rt_price", "{zone} Imbalance Price ({price})"),
        ),
    ),
    Layout(
        "ENTSO-E, new platform",
        time=_ENTSOE_TIME,
        needs="Area",
        marker=_ENTSOE_PERIOD,
        zone_column="Area",
        series=(
            # Austria and Germany have a second auction, which is not the coupled one.
            Series("da_price", "Day-ahead Price ({price})", rows=("Sequence", r"(^\D*|\D1|^1)$")),
            Series("da_price", "Day-ahead Price ({price})"),
            *_entsoe(""),
        ),
    ),
    Layout(
        "ENTSO-E, old platform",
        time=_ENTSOE_TIME,
        marker=rf"{_ENTSOE_PERIOD}|* [{{energy}}] - *\|*|* [{{price}}] - *\|*",
        currency_column="Currency",
        series=(
            Series("da_price", "Day-ahead Price [{price}]", beside=r"BZN\|{area}"),
            Series("da_price", "Day-ahead Price [{price}]"),
            *_entsoe(" - {area}"),
        ),
    ),
    Layout(
        "Energinet",
        time="Hour{clock}|Time{clock}",
        needs="PriceArea",
        zone_column="PriceArea",
        day_first=None,
        single_precision=True,
        series=(
            Series("da_price", "DayAheadPrice{price}"),
            Series(
                "da_price",
                "SpotPrice{price}",
                beside="ImbalancePrice{price}",
                proxy="the copy in the imbalance report",
            ),
            Series("da_price", "SpotPrice{price}"),
            # ImbalanceMWh hardly moves with the price: the activations are what set it.
            Series("imbalance", "mFRRUpActBal", "MWh", minus="mFRRDownActBal"),
            Series("imbalance", "SatisfiedDemand", "MW"),
            Series(
                "imbalance",
                "TotalmFRRUp{energy}",
                minus="TotalmFRRDown{energy}",
                proxy="the activated mFRR, which may serve other zones",
            ),
            Series("rt_price", "ImbalancePrice{price}"),
        ),
    ),
    Layout(
        "Elia",
        time="DateTime",
        needs="Resolution code",
        zone="BE",
        marker="",
        series=(
            Series(
                "da_volume", "Day-ahead 6PM forecast|Day-ahead forecast", "MW", beside="Total Load"
            ),
            Series("da_volume", "Total Load", "MW", proxy=_ACTUAL),
            Series("imbalance", "System imbalance", "MW", sign=-1),
            Series("rt_price", "Imbalance price", "EUR/MWh"),
            Series(
                "rt_price",
                "Negative imbalance price",
                "EUR/MWh",
                surplus_price="Positive imbalance price",
            ),
        ),
    ),
    Layout(
        "Elexon",
        time="Settlement Period",
        date="Settlement Date",
        period_minutes=30,
        timezone="Europe/London",
        zone="GB",
        series=(
            Series(
                "da_price",
                "Market Index Price ({price})|Market Index Price|Price",
                "GBP/MWh",
                rows=("Market Index Data Provider Id|Data Provider", "^APXMIDP$"),
                proxy="the market index price, which comes from trades within the day",
            ),
            Series("da_volume", "National Demand", "MW"),
            Series("da_volume", "Initial Demand Outturn", "MW", proxy=_ACTUAL),
            Series("imbalance", "Net Imbalance Volume ({energy})|Net Imbalance Volume", "MWh"),
            Series(
                "rt_price",
                "System Buy Price ({price})|System Buy Price",
                "GBP/MWh",
                surplus_price="System Sell Price*",
            ),
        ),
    ),
    Layout(
        "Fingrid",
        time="startTime|Start time {clock}",
        end="endTime|End time {clock}",
        needs="endTime|End time {clock}",
        zone="FI",
        day_first=None,
        marker="",
        series=(
            *_fingrid("da_volume", 165, "Electricity consumption forecast - updated once a day"),
            *_fingrid("da_volume", 166, "Electricity consumption forecast*", "a later forecast"),
            *_fingrid("da_volume", 124, "Electricity consumption in Finland", _ACTUAL),
            *_fingrid("da_volume", 193, "Electricity consumption in Finland - real*", _ACTUAL),
            Series(
                "imbalance",
                "Activated mFRR balancing regulation upward sum",
                "MW",
                minus="Activated mFRR balancing regulation downward sum",
            ),
            *_fingrid("rt_price", 319, "Imbalance price"),
        ),
    ),
    Layout(
        "eSett",
        time="Date/Time (UTC)|Date/Time {clock}",
        needs="MBA",
        timezone="UTC",
        zone_column="MBA",
        series=(
            Series("da_volume", "Consumption Total [{energy}]", unsigned=True, proxy=_ACTUAL),
            Series(
                "imbalance",
                "Imbalance Sales [{energy}]|Imbalance Sales Volume [{energy}]",
                minus="Imbalance Purchase [{energy}]|Imbalance Purchase Volume [{energy}]",
                caution="eSett's sales are taken as the deficits that it covers. The export does "
                "not say so: check that `marketsim calibrate` finds a rising price.",
            ),
            Series(
                "rt_price",
                "Imbalance Sales Price [{price}]",
                surplus_price="Imbalance Purchase Price [{price}]",
            ),
        ),
    ),
)
