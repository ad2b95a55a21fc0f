"""Other tables, joining, gaps, and what an import refuses."""

import io
import zipfile
from pathlib import Path

import exports
import numpy as np
import pandas as pd
import pytest
from exports import CET, assert_same, autumn, imported, truth, write

from marketsim import InputError

DATA, QUARTERS = autumn(), autumn(step=15)
PRICES = DATA[["da_price"]]


def local(data, layout="%Y-%m-%d %H:%M"):
    """A table whose times have no offset."""
    return data.set_axis(data.index.strftime(layout)).reset_index()


def tidy(data, name="export.csv"):
    return write(data.reset_index(), name)


@pytest.mark.parametrize("format", ["tsv", "xlsx", "parquet", "frame"])
def test_any_table_is_read_through_a_mapping(format):
    table = pd.DataFrame(
        {
            "Begin": QUARTERS.index.tz_localize(None),
            "Spot (NOK/kWh)": QUARTERS.da_price.to_numpy() / 1000,
            "Surplus": QUARTERS.imbalance.to_numpy() * -4000,
            "Demand [GWh]": QUARTERS.da_volume.to_numpy() / 1000,
        }
    )
    table.to_csv("tsv", sep="\t", index=False)
    table.to_excel("xlsx", engine="openpyxl") if format == "xlsx" else table.to_parquet("parquet")
    result = imported(
        table if format == "frame" else format,
        columns={
            "time": "Begin",
            "da_price": "Spot",
            "imbalance": "surplus",
            "da_volume": "Demand",
        },
        units={"imbalance": "kW"},
        signs={"imbalance": -1},
        timezone="europe/oslo",
    )
    assert_same(result, QUARTERS, ["da_price", "da_volume", "imbalance"])
    assert (result.currency, str(result.data.time.dt.tz)) == ("NOK", "Europe/Oslo")


def test_frames_like_those_of_entsoe_py():
    load = pd.DataFrame({"Forecasted Load": QUARTERS.da_volume * 4}).rename_axis(None)
    result = imported(
        DATA.da_price.rename(None).rename_axis(None),
        load,
        columns={"da_price": "value", "da_volume": "Forecasted Load"},
        units={"da_volume": "MW"},
    )
    assert_same(
        result, QUARTERS.assign(da_price=DATA.da_price.repeat(4).values), ["da_price", "da_volume"]
    )
    assert str(result.data.time.dt.tz) == CET


def test_a_frame_like_that_of_gridstatus():
    starts = pd.date_range("2024-11-03", periods=48, freq="5min", tz="US/Pacific")
    times = {
        "Time": starts,
        "Interval Start": starts,
        "Interval End": starts + pd.Timedelta("5min"),
    }
    nodes = [
        pd.DataFrame({**times, "Location": node, "LMP": np.arange(48.0) * k})
        for k, node in ((1, "NP15"), (2, "SP15"))
    ]
    with pytest.raises(InputError, match="DataFrame, row 49: holds several zones: NP15, SP15"):
        imported(pd.concat(nodes), columns={"da_price": "LMP"})
    result = imported(pd.concat(nodes), columns={"da_price": "LMP"}, zone="SP15")
    assert result.data.da_price.tolist() == list(range(2, 96, 6))
    assert result.data.time.tolist() == starts[::3].tolist()


def test_typed_numbers_are_never_taken_for_thousands():
    table = PRICES.assign(da_price=1.234).reset_index()
    table.assign(time=table.time.astype(str)).to_excel("book.xlsx")
    for source in (table, table.astype({"da_price": "float32"}), "book.xlsx"):
        assert set(imported(source).data.da_price) == {1.234}


def test_every_sheet_of_a_workbook_is_read():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"About": ["prices"]}).to_excel(book, sheet_name="Notes")
        pd.DataFrame().to_excel(book, sheet_name="Empty")
        for name, part in (("One", PRICES[:40]), ("Two", PRICES[40:])):
            local(part).to_excel(book, sheet_name=name, index=False, startrow=3, startcol=2)
    assert_same(imported("book.xlsx", timezone=CET), PRICES)


def test_a_table_with_only_the_ends_of_its_periods():
    table = pd.DataFrame(
        {"Until": DATA.index + pd.Timedelta("1h"), "da_price": DATA.da_price.values}
    )
    assert_same(imported(table, columns={"end": "Until"}), PRICES)


def test_a_date_beside_a_time_of_day():
    table = {"Day": DATA.index.strftime("%d.%m.%Y"), "At": DATA.index.strftime("%H:%M")}
    file = write({**table, "da_price": DATA.da_price.values})
    assert_same(imported(file, columns={"date": "Day", "time": "At"}, timezone=CET), PRICES)


def test_a_heading_that_says_utc_settles_the_zone():
    table = local(PRICES.tz_convert("UTC")).rename(columns={"time": "time_utc"})
    assert_same(imported(write(table), timezone=CET), PRICES)


def test_periods_follow_a_local_hour_that_is_not_utcs():
    data = truth("2024-07-01", "2024-07-02", zone="Asia/Kolkata")
    assert_same(imported(tidy(data), timezone="Asia/Kolkata"), data)
    assert imported(tidy(data), timezone="UTC").step_minutes == 30


@pytest.mark.parametrize("step", [30, 60])
def test_a_longer_step_averages_prices_and_sums_energy(step):
    rules = {"da_price": "mean", "da_volume": "sum", "imbalance": "sum", "rt_price": "mean"}
    assert_same(
        imported(tidy(QUARTERS), step_minutes=step), QUARTERS.resample(f"{step}min").agg(rules)
    )


def test_the_finest_step_is_used_and_splitting_keeps_the_energy():
    hourly = tidy(DATA[["da_price", "imbalance"]], "hourly.csv")
    result = imported(hourly, tidy(QUARTERS[["rt_price"]]))
    assert result.data.da_price.tolist() == DATA.da_price.repeat(4).tolist()
    assert result.data.imbalance.tolist() == (DATA.imbalance / 4).repeat(4).tolist()
    assert "consider --step 60" in result.notes[0]


def test_a_period_that_is_partly_covered_is_a_gap():
    result = imported(tidy(QUARTERS.drop(QUARTERS.index[[5, 9, 10, 11]])), step_minutes=60)
    assert result.data.da_volume.isna().to_numpy().nonzero()[0].tolist() == [1, 2]


@pytest.mark.parametrize("seed", range(5))
def test_missing_rows_are_gaps_and_never_longer_rows(seed):
    lost = np.random.default_rng(seed).random(len(QUARTERS)) < 0.3
    lost[[0, -1]] = False
    assert_same(imported(tidy(QUARTERS[~lost])), QUARTERS.mask(np.c_[lost, lost, lost, lost]))


GAPPED = "time,da_price,imbalance\n" + "".join(
    f"2024-07-01T0{hour}:00Z,{price},{imbalance}\n"
    for hour, price, imbalance in [(0, 10, "n/e"), (1, "-", 0), (3, 40, 6), (4, 0, "")]
)


def test_gaps_stay_gaps_and_zero_is_a_value():
    result = imported(write(GAPPED))
    result.save("out.csv")
    rows = [line.partition(",")[2] for line in Path("out.csv").read_text().splitlines()]
    assert rows == ["da_price,imbalance", "10,", ",0", ",", "40,6", "0,"]
    assert result.gaps[["column", "periods"]].values.tolist() == [["da_price", 2], ["imbalance", 1]]
    assert "da_price has 1 gap, left empty: 2 periods from 2024-07-01 01:00+00:00." in str(result)


@pytest.mark.parametrize(
    ("fill", "prices", "imbalances"),
    [
        ("linear", [20, 30], 3),
        ("previous", [10, 10], 0),
        ({"da_price": "zero"}, [0, 0], np.nan),
    ],
)
def test_gaps_are_filled_only_as_asked_and_only_between_values(fill, prices, imbalances):
    data = imported(write(GAPPED), fill=fill).data
    assert data.da_price.tolist() == [10, *prices, 40, 0]
    np.testing.assert_array_equal(data.imbalance, [np.nan, 0, imbalances, 6, np.nan])


def test_files_may_overlap_where_they_agree():
    assert_same(imported(tidy(DATA[30:], "late.csv"), tidy(DATA[:50], "early.csv")), DATA)


def test_files_that_disagree_need_a_preference():
    files = tidy(PRICES, "a.csv"), tidy(PRICES[10:12] + 0.01, "b.csv")
    with pytest.raises(InputError, match=r"b\.csv, line 2: .* but a\.csv, line 12 has .* --prefer"):
        imported(*files)
    assert_same(imported(*files, prefer="first"), PRICES)
    result = imported(*files, prefer="last")
    assert result.data.da_price[10] == pytest.approx(PRICES.da_price.iloc[10] + 0.01)
    assert result.notes == ["The inputs disagree on da_price in 2 periods. The last is taken."]


def test_several_zones_need_a_choice():
    with pytest.raises(
        InputError, match=r"export\.csv, line 3: holds several zones: DK2, DK1.*--zone"
    ):
        imported(write(exports.energinet_prices(DATA)))
    with pytest.raises(InputError, match=r"export\.csv, line 1: holds several zones: SE3, NO1"):
        imported(write(exports.portal(DATA)))
    with pytest.raises(InputError, match="has no zone DK1, only SE3, NO1"):
        imported("export.csv", zone="DK1")


def test_files_for_different_zones_are_joined_only_on_request():
    load = write(exports.entsoe_old_load(DATA, area="Norway (NO)"), "load.csv")
    files = write(exports.entsoe_old_prices(DATA)), load
    for zone in (None, "NO1"):
        with pytest.raises(InputError, match=r"load\.csv.*--zone NO1,NO\."):
            imported(*files, zone=zone)
    assert_same(imported(*files, zone="NO1,NO"), DATA, ["da_price", "da_volume"])


def test_mixed_currencies_need_a_rate():
    crowns = DATA[40:].assign(da_price=DATA.da_price * 10, rt_price=DATA.rt_price * 10)
    files = (
        write(exports.portal(DATA[:40]), "a.csv"),
        write(exports.portal(crowns, currency="NOK"), "b.csv"),
    )
    with pytest.raises(
        InputError, match=r"b\.csv, line 2: .* NOK, but a\.csv, line 2 .* --rate NOK="
    ):
        imported(*files, zone="NO1")
    result = imported(*files, zone="NO1", currency="eur", rates={"NOK": 0.1})
    assert_same(result, DATA, ["da_price", "imbalance", "rt_price"])
    assert "NOK to EUR at 0.1" in str(result)


@pytest.mark.parametrize("change", [('"5","EUR"', '"5","PLN"'), ('"5","EUR"', '"5 PLN",""')])
def test_a_currency_that_changes_within_a_file_is_seen(change):
    text = exports.entsoe_old_prices(DATA.assign(da_price=[4] * 70 + [5] * 3)).replace(".0", "")
    with pytest.raises(InputError, match="line 72: da_price is in PLN"):
        imported(write(text.replace(*change)))


def test_a_currency_chooses_among_a_files_columns():
    result = imported(write(exports.energinet_hourly(DATA)), zone="DK1", currency="DKK")
    np.testing.assert_allclose(result.data.rt_price, DATA.rt_price * 7.5)
    assert result.currency == "DKK"


@pytest.mark.parametrize(("choice", "kept"), [("summer", [26]), ("winter", [27]), ("drop", [])])
def test_a_lone_row_in_the_repeated_hour_needs_a_choice(choice, kept):
    file = write(local(PRICES).drop(index=27))
    with pytest.raises(InputError, match=r"line 28: .*'2024-10-27 02:00' twice.* --repeated-hour"):
        imported(file, timezone=CET)
    prices = imported(file, timezone=CET, repeated_hour=choice).data.da_price[26:28].dropna()
    assert prices.to_dict() == dict.fromkeys(kept, PRICES.da_price.iloc[26])


def test_the_repeated_hour_is_placed_by_the_order_of_the_rows_or_not_at_all():
    table = local(QUARTERS)
    assert_same(imported(write(table[:106]), timezone=CET), QUARTERS[:106])
    assert_same(imported(write(table[110:]), timezone=CET), QUARTERS[110:])
    assert_same(imported(write(pd.concat([table[:150], table[50:]])), timezone=CET), QUARTERS)
    assert imported(write(table.drop(index=105)), timezone=CET).data.da_price.isna()[105]
    for order in (table[::-1], table.sort_values("time", kind="stable")):
        assert_same(result := imported(write(order), timezone=CET), QUARTERS)
        assert "repeated hour" in result.notes[0]
    with pytest.raises(InputError, match="--repeated-hour"):
        imported(write(table.sample(frac=1, random_state=0)), timezone=CET)


def test_day_or_month_first_needs_a_choice():
    data = truth("2024-07-02", "2024-07-03")
    file = write(local(data, "%m/%d/%Y %H:%M"))
    with pytest.raises(InputError, match=r"line 2: '07/02/2024 00:00' .* --month-first"):
        imported(file, timezone=CET)
    assert_same(imported(file, timezone=CET, day_first=False), data)


def with_line(number, text):
    lines = local(QUARTERS[:40], "%Y-%m-%dT%H:%M%z").to_csv(index=False).splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


def archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        packed.writestr("data.csv", GAPPED)
    return file.getvalue()


HOURS = "time,da_price\n2024-07-01T00:00Z,1\n"
LOAD = {"columns": {"da_volume": "Load"}}
BAD = {
    "no time zone": (local(DATA), {}, "line 2: '2024-10-26 00:00' does not say.*--timezone"),
    "a skipped time": (
        local(truth("2024-03-31", "2024-04-01", zone="UTC")),
        {"timezone": CET},
        "line 4: the clocks skip",
    ),
    "CET in summer": (
        local(truth("2024-07-01", "2024-07-02"), "%F %R CET"),
        {},
        "line 2: .* says CET.*--timezone",
    ),
    "a doubtful mark": ("time;da_price\n2024-07-01T00:00Z;1,250", {}, "line 2: '1,250'.*--decimal"),
    "no unit": (
        with_line(1, "time,a,Load,b,c"),
        LOAD,
        "does not state its unit.*--unit da_volume=MW",
    ),
    "an unknown unit": (with_line(1, "time,da_price (kEUR/GWh),a,b,c"), {}, "is in kEUR/GWh"),
    "no time column": ("When,da_price\n2024-07-01T00:00Z,1", {}, "no column for the time, among"),
    "an unused rate": (GAPPED, {"currency": "EUR", "rates": {"NOK": 0.1}}, "NOK applies to no"),
    "no sign": (
        with_line(1, "time,a,Volume (MW),b,c"),
        {"columns": {"imbalance": "Volume"}},
        "does not say which way it counts.*--sign",
    ),
    "a damaged time": (with_line(9, "2024-10-26T01:4,1,2,3,4"), {}, "line 9: .* is not a time"),
    "a damaged last time": (
        with_line(41, "2024-10-36 10:00,1,2,3,4"),
        {},
        "line 41: .* is not a time",
    ),
    "no time": (with_line(9, ",1,2,3,4"), {}, "line 9: '' is not a time"),
    "a stray time": (
        with_line(9, "2024-10-26T01:50+02:00,1,2,3,4"),
        {},
        r"line 10: .* 10 minutes after",
    ),
    "not a number": (with_line(9, "2024-10-26T01:45+02:00,x,2,3,4"), {}, "line 9: da_price is 'x'"),
    "an open quote": (
        with_line(9, '2024-10-26T01:45+02:00,1,2,3,"4'),
        {},
        "line 9: .* Close the quote",
    ),
    "daily rows": (HOURS + "2024-07-02T00:00Z,1", {}, "line 2: this row lasts 1440 minutes"),
    "one row": (HOURS, {}, "line 2: one row .* --step"),
    "off the hour": (HOURS.replace(":00Z", ":07Z"), {"step_minutes": 60}, "line 2: .* do not fit"),
    "a wrong century": (
        GAPPED + "2224-07-01T00:00Z,1,1",
        {},
        "line 6 are more than 36,600 days apart",
    ),
    "no values": ("time,da_price\n2024-07-01T00:00Z,-", {}, "'da_price' has no values"),
    "only a header": ("time,da_price\n", {}, "nothing below the header"),
    "empty": ("", {}, "has no header"),
    "unknown": ("When,Price\n2024-07-01T00:00Z,1", {}, "columns are When, Price.*--column time="),
    "an archive": (archive(), {}, "Unpack it"),
    "damaged parquet": (b"PAR1 and no more", {}, "damaged Parquet"),
    "an unused column": (GAPPED, LOAD, "--column da_volume=Load: no file has"),
    "an unused sign": (
        exports.elia(QUARTERS),
        {"signs": {"imbalance": -1}},
        "--sign imbalance applies to no",
    ),
    "a wrong name": (GAPPED, {"columns": {"price": "x"}}, "Did you mean '.._price'"),
    "a wrong step": (GAPPED, {"step_minutes": 20}, "--step cannot take 20"),
    "a wrong fill": (GAPPED, {"fill": "ffill"}, "--fill cannot take 'ffill'"),
    "a wrong unit": (GAPPED, {"units": {"imbalance": "EUR"}}, "give MW, MWh"),
    "a wrong zone": (GAPPED, {"timezone": "Oslo"}, "Europe/Oslo"),
    "a rate to nothing": (GAPPED, {"rates": {"NOK": 0.1}}, "--currency"),
}


@pytest.mark.parametrize("fault", BAD)
def test_bad_input_is_refused_with_the_place_and_the_remedy(fault):
    content, options, message = BAD[fault]
    with pytest.raises(InputError, match=message):
        imported(write(content), **options)


def test_rows_of_totals_and_units_are_passed_over():
    lines = QUARTERS.assign(imbalance=QUARTERS.imbalance * 4).to_csv().splitlines(keepends=True)
    text = "".join([lines[0], "local,EUR/MWh,MWh,MW,EUR/MWh\n", *lines[1:], "Total,1,2,3,4\n"])
    assert_same(result := imported(write(text)), QUARTERS)
    assert "line 2 has no time. This row and 1 more like it are passed over" in result.notes[0]
