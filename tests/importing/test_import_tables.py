"""Tables that would be misread without a word: their units, their clocks and their headings."""

from pathlib import Path

import exports
import numpy as np
import pandas as pd
import pytest
from exports import CET, assert_same, autumn, imported, truth, write

import marketsim
from marketsim import InputError

PRICES = autumn()[["da_price"]]
HOUR = pd.Timedelta("1h")


def one_column(heading, value, column):
    times = pd.date_range("2024-07-01", periods=4, freq="15min", tz="UTC")
    return imported(pd.DataFrame({heading: value}, index=times), columns={column: heading})


@pytest.mark.parametrize(
    ("heading", "price", "currency"),
    [
        ("Price in EUR per kWh", 2000, "EUR"),
        ("Spot EUR/kWh DK1", 2000, "EUR"),
        ("price_nok_per_kwh", 2000, "NOK"),
        ("price_eur_mwh", 2, "EUR"),
        ("Price per kWh (SEK)", 2000, "SEK"),
        ("Price per MWh", 2, None),
        ("PriceDKK", 2, "DKK"),
        ("Preis [Euro/MWh]", 2, "EUR"),
        ("Preis (ct/kWh)", 20, None),
        ("price_ct_kwh", 20, None),
        ("Pris (øre/kWh)", 20, None),
        ("Rate p/kWh", 20, "GBP"),
        ("Price (GBp/kWh)", 20, "GBP"),
        ("Price (USc/kWh)", 20, "USD"),
        ("PriceEurPerKwh", 2000, "EUR"),
        ("price_eurkwh", 2000, "EUR"),
        ("Price for ALL hours", 2, None),
    ],
)
def test_a_prices_unit_is_found_anywhere_in_its_heading(heading, price, currency):
    result = one_column(heading, 2.0, "da_price")
    assert (set(result.data.da_price), result.currency) == ({price}, currency)


@pytest.mark.parametrize(
    "heading", ["Price per kWh", "Price (ct)", "priceKwh", "price_cents", "EUR/100 kWh"]
)
def test_a_price_whose_size_is_open_is_refused(heading):
    with pytest.raises(InputError, match="--unit da_price="):
        one_column(heading, 2.0, "da_price")


@pytest.mark.parametrize(
    ("heading", "mwh"),
    [("LoadkWh", 8), ("Load kW avg", 2), ("Load (Wh)", 0.008), ("load_twh", 8e9), ("MWh/h", 2000)],
)
def test_an_energys_unit_is_found_anywhere_in_its_heading(heading, mwh):
    assert one_column(heading, 8000.0, "da_volume").data.da_volume[0] == pytest.approx(mwh)


def test_a_dollar_sign_is_the_headings_dollar():
    assert one_column("Price", "$2.50", "da_price").currency == "$"
    assert one_column("Price (CAD)", "$2.50", "da_price").currency == "CAD"


def test_overruling_a_publisher_is_noted():
    options = {"columns": {"imbalance": "System imbalance"}, "units": {"imbalance": "MWh"}}
    result = imported(write(exports.elia(autumn(step=15))), signs={"imbalance": 1}, **options)
    assert ["--unit" in result.notes[0], "--sign" in result.notes[1]] == [True, True]


def test_a_zone_that_cannot_be_checked_is_noted():
    assert "does not name its zone" in imported(PRICES, zone="DK1").notes[0]
    assert imported(PRICES.assign(**{"Bidding zone": "DK1"}), zone="DK1").notes == []


def test_a_heading_like_a_publishers_does_not_make_a_table_theirs():
    data = autumn()[["da_price", "da_volume"]]
    ends = (data.index + HOUR).tz_convert(None)
    table = pd.DataFrame({"Time (UTC)": ends, "Spot": data.da_price.values, "Zone": "DK1"})
    table["da_volume"] = data.da_volume.values
    file = write(pd.concat([table, table.assign(Zone="DK2", Spot=0)]))
    result = imported(file, columns={"end": "Time", "da_price": "Spot"}, zone="DK1")
    assert_same(result, data)
    assert set(result.sources.layout) == {"a table"}


def by_hour(data, first):
    return pd.DataFrame(
        {"Date": data.index.date, "Hour": data.index.hour + first, "da_price": data.da_price.values}
    )


@pytest.mark.parametrize("zone", [CET, "America/Chicago"])
@pytest.mark.parametrize("style", ["numbers", "24:00", "00:00", "the clock", "starts"])
def test_hours_by_their_ends_are_placed_through_both_changes_of_the_clocks(style, zone):
    data = truth("2024-10-25", "2025-04-01", zone=zone)[["da_price"]]
    table = by_hour(data, first=style != "starts")
    if style == "the clock":
        table = table.drop(columns="Date").assign(Hour=(data.index + HOUR).tz_localize(None))
    elif ":" in style:
        table["Hour"] = [f"{hour:02}:00".replace("24:00", style) for hour in table.Hour]
    columns = {} if style == "starts" else {"end": "Hour"}
    assert_same(imported(write(table), columns=columns, timezone=zone), data)


def test_ends_are_never_taken_for_starts():
    table = by_hour(truth("2024-07-01", "2024-07-03"), first=1)
    with pytest.raises(InputError, match=r'line 25: no period starts at .*--column end="Hour"'):
        imported(write(table), timezone=CET)
    for heading in ("HourEnding", "EndTime", "IntervalEndUTC", "Hour Ended"):
        with pytest.raises(InputError, match=f'--column end="{heading}"'):
            imported(PRICES.rename_axis(heading), columns={"time": heading})
    with pytest.raises(InputError, match="no row ends after it starts"):
        imported(PRICES.assign(Until=PRICES.index), columns={"end": "Until"})
    file = write(table.rename(columns={"Hour": "time"}).assign(da_volume=1, imbalance=0))
    with pytest.raises(InputError, match=r"line 25: no period starts at 24:00.*end=time"):
        marketsim.run(marketsim.load_scenario("realistic", {"data": {"file": file}}))


@pytest.mark.parametrize("span", [("2024-01-01", "2025-01-01"), ("2024-07-05", "2024-07-20")])
@pytest.mark.parametrize("layout", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_dates_that_a_spreadsheet_half_converted_are_turned_back(span, layout):
    data = truth(*span, zone="UTC")[["da_price"]]
    times = [
        t.strftime("%Y-%d-%mT%H:%M" if t.day <= 12 else layout) for t in data.index.to_pydatetime()
    ]
    result = imported(write({"time": times, "da_price": data.da_price.values}), timezone="UTC")
    assert_same(result, data)
    assert "exchanged the day and the month" in result.notes[0]


def test_a_mere_change_of_spelling_is_left_alone():
    data = truth("2024-07-05", "2024-07-20")[["da_price"]]
    times = np.where(data.index.day <= 12, *map(data.index.strftime, ["%F %R", "%d/%m/%Y %R"]))
    assert_same(
        imported(write({"time": times, "da_price": data.da_price.values}), timezone=CET), data
    )


def test_a_few_lost_rows_at_the_edge_are_gaps():
    data = autumn(step=15)[["da_price"]]
    result = imported(data.drop(data.index[[1, 2, 3, 5, 6, 7]]))
    assert result.data.da_price.isna().sum() == 6


def test_a_lost_quarter_hour_is_a_gap_among_many_hourly_rows():
    hours, quarters = truth("2024-06-20", "2024-07-03"), truth("2024-07-03", "2024-07-05", 15)
    result = imported(pd.concat([hours, quarters.drop(quarters.index[41:44])]))
    assert result.gaps.periods.tolist() == [3] * 4


@pytest.mark.parametrize("heading", ["Load (1000 MWh)", "Load (thousand MW)", "Load (MWh/day)"])
def test_an_energy_with_a_factor_is_refused(heading):
    with pytest.raises(InputError, match="which is no unit of da_volume"):
        one_column(heading, 2.0, "da_volume")


def test_a_row_of_units_may_hold_digits():
    rows = ["time,da_price,da_volume,CO2", "UTC,ct/kWh,kW,gCO2/kWh"]
    rows += [f"2024-07-01 0{hour}:00,8.5,4000,1" for hour in range(3)]
    first = imported(write("\n".join(rows)), timezone=CET).data.iloc[0]
    assert first.tolist() == [pd.Timestamp("2024-07-01", tz="UTC"), 85, 4]


def test_a_mapped_imbalance_needs_its_sign_whatever_its_name():
    with pytest.raises(InputError, match="--sign"):
        one_column("Imbalance [MW]", 2.0, "imbalance")


def test_a_heading_says_utc_only_without_an_offset():
    data = truth("2024-07-01", "2024-07-03", zone="UTC")[["da_price"]]
    table = by_hour(data, 0).rename(columns={"Date": "Date (UTC)"})
    assert_same(imported(table, columns={"date": "Date"}, timezone=CET), data)
    west = data.tz_convert("Etc/GMT+5").tz_localize(None).rename_axis("Time (UTC−05:00)")
    assert_same(imported(west, columns={"time": "Time"}, timezone="Etc/GMT+5"), data)


def test_a_data_file_keeps_its_local_time_when_imported_again():
    imported(PRICES).save("once.csv")
    imported("once.csv").save("twice.csv")
    assert Path("twice.csv").read_text() == Path("once.csv").read_text()


def test_a_dash_before_the_clock_and_a_column_called_hash():
    data = truth("2024-07-13", "2024-07-15")[["da_price"]]
    times = data.index.strftime("%d.%m.%Y - %H:%M")
    file = write({"#": range(48), "time": times, "da_price": data.da_price.values})
    assert_same(imported(file, timezone=CET), data)


def test_any_index_of_times_is_the_time():
    data = PRICES.tz_convert("UTC")
    assert_same(imported(data.rename_axis("DeliveryStart")), data)
    assert_same(imported(data.tz_localize(None).to_period("h"), timezone="UTC"), data)


def test_a_legacy_file_that_went_through_pandas():
    data = truth("2024-07-13", "2024-07-15")[["da_price"]]
    hours = [f"{hour:02} - {(hour + 1) % 24:02}" for hour in data.index.hour]
    table = {"Unnamed: 0": data.index.strftime("%d-%m-%Y"), "Hours": hours, "SYS": 1.0}
    pd.DataFrame({**table, "DK1": data.da_price.values}).to_csv("prices.csv")
    assert_same(imported("prices.csv", zone="DK1"), data)
