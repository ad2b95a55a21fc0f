import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_markets import market, series

import marketsim
from marketsim import InputError

DATA = series("2024-10-24")
"""Includes autumn's repeated hour. The simulated rows are 48 to 120, on lines 50 to 122."""
PLAIN = DATA.to_csv(index=False, lineterminator="\n")


def read(content, **changes):
    scenario = market({"clock.start": "2024-10-26", **changes})
    Path("data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return marketsim.run(scenario, record="summary")


def csv(data=DATA, **options):
    return data.to_csv(index=False, lineterminator="\n", **options)


def timed(layout, data=DATA):
    return csv(data.assign(time=data.time.dt.strftime(layout)))


def numbers(spell, **options):
    return csv(DATA.set_index("time").map(spell).reset_index(), **options)


def with_cell(row, column, text):
    data = DATA.astype(object)
    data.loc[row, column] = text
    return csv(data)


def workbook(data):
    data.to_excel(file := io.BytesIO(), startrow=2)
    return file.getvalue()


WALL = DATA.time.dt.tz_localize(None)
SAVED = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": csv(sep="\t").encode("utf-16"),
    "code page": ("Priser på el, €\n" + PLAIN).encode("cp1252"),
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "thousands": numbers("{:,.2f}".format),
    "continental thousands": numbers(
        lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")), sep=";"
    ),
    "spaced thousands": numbers(lambda value: f"{value:,.2f}".replace(",", "\u00a0")),
    "true minus": numbers(lambda value: str(value).replace("-", "−")),
    "accounting": numbers(lambda value: f"({-value})" if value < 0 else f"€{abs(value)}"),
    "trailing minus": numbers(lambda value: f"{-value}-" if value < 0 else value),
    "header spelling": PLAIN.replace("time,da_price,da_volume", " Time ,DA Price,DA-Volume"),
    "titles and totals": f"Prices\n,,\n{PLAIN}\n,,,\nTotal,1,2,3\n",
    "units": PLAIN.replace("\n", "\nlocal,EUR/MWh,MWh,MWh\n", 1),
    "padded rows": PLAIN.replace("\n", ",,\n").replace(",,", "", 1),
    "no time outside the span": with_cell(5, "time", ""),
    "joined files": csv(DATA[:60]) + csv(DATA[60:]),
    "index and other columns": DATA.assign(remark="a, b").iloc[:, ::-1].to_csv(),
    "shuffled": csv(DATA.sample(frac=1, random_state=0)),
    "utc": timed("%Y-%m-%dT%H:%MZ", DATA.assign(time=DATA.time.dt.tz_convert("UTC"))),
    "local": timed("%Y-%m-%d %H:%M"),
    "local, newest first": timed("%Y-%m-%d %H:%M", DATA[::-1]),
    "day first": timed("%d.%m.%Y %H:%M %z"),
    "month first": timed("%m/%d/%y %I:%M:%S %p"),
    "month names": timed("%d-%b-%Y %H.%M"),
    "weekdays and ordinals": timed("%A, %B %dth, %Y %I:%M %p"),
    "another language": timed("%d. Okt. %Y %H:%M"),
    "short years first": timed("%y-%m-%d %H:%M"),
    "compact": timed("%Y%m%d%H%M"),
    "zone names": timed("%Y-%m-%d %H:%M %Z"),
    "unix time": csv(DATA.assign(time=[round(time.timestamp()) for time in DATA.time])),
    "spreadsheet days": csv(
        DATA.assign(time=(WALL - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")),
        float_format="%.6f",
    ),
    "date and time apart": csv(DATA.assign(date=WALL.dt.date, time=WALL.dt.time)),
    "a date column besides": csv(DATA.assign(date="today")),
    "units in the cells": csv(DATA.assign(da_price=DATA.da_price.astype(str) + " EUR/MWh")),
    "a line break in a cell": csv(DATA.assign(remark="a\nb")),
    "comments": PLAIN.replace("\n2024-10-26 05", "\n#2024-10-26 05:00+02:00,1,2,3\n2024-10-26 05"),
    "another code page": ("Цены\n" + PLAIN).encode("cp1251"),
    "parquet": DATA.to_parquet(),
    "workbook": workbook(DATA.assign(time=WALL)),
    "web page": DATA.to_html(),
    "faults outside the span": with_cell(140, "da_price", "?") + PLAIN.splitlines()[-1],
}


@pytest.mark.parametrize("variant", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(variant):
    periods = read(SAVED[variant]).periods
    expected = DATA[48:121]
    assert periods.time.tolist() == expected.time.tolist()
    found = periods[["da_price", "da_volume", "background_imbalance"]]
    np.testing.assert_array_equal(found, expected.iloc[:, 1:])


BAD = {
    "missing column": (csv(DATA.drop(columns="da_price")), "no column 'da_price'"),
    "misspelt column": (
        PLAIN.replace("da_price", "price"),
        "no column 'da_price' among time, price,",
    ),
    "no imbalance": (csv(DATA.drop(columns="imbalance")), r"'imbalance'.*\[imbalance\] table"),
    "two columns": (csv(DATA.assign(Imbalance=0)), "several columns are called 'imbalance'"),
    "gap": (csv(DATA.drop(index=[60, 61])), r"line 61: a gap.*2024-10-26 12:00\+02:00 \(2 missing"),
    "duplicate": (csv(pd.concat([DATA, DATA[60:61]])), "line 147: a duplicate.*also on line 62"),
    "empty cell": (with_cell(60, "imbalance", ""), "line 62: imbalance is missing"),
    "not a number": (with_cell(60, "da_price", "12x"), "line 62: da_price is '12x'"),
    "spreadsheet error": (with_cell(60, "da_price", "#VALUE!"), "line 62: da_price is missing"),
    "no cents": (with_cell(60, "da_price", "94.-"), "line 62: da_price is '94.-'"),
    "split number": (
        csv(DATA.assign(rt_price="")).replace("26 12:00:00+02:00,", "26 12:00:00+02:00,1,"),
        "line 62: 6 cells",
    ),
    "infinite": (with_cell(60, "da_price", "1e999"), "line 62: da_price is '1e999'"),
    "other decimal mark": (with_cell(60, "da_price", "12,5"), "line 62: da_price is '12,5'"),
    "negative volume": (with_cell(60, "da_volume", -1), "line 62: da_volume is negative"),
    "not a time": (with_cell(60, "time", "noon"), "line 62: 'noon' is not a time"),
    "stray time": (with_cell(60, "time", "2024-10-26 12:20+02:00"), "line 62: .* not the start"),
    "extra cell": (PLAIN + "2024-11-01,1,5,2,3\n", "line 147: 5 cells, but the header has 4"),
    "starts late": (csv(DATA[49:]), r"clock\.start: .* runs from 2024-10-26 01:00"),
    "ends early": (csv(DATA[:120]), r"clock\.days: .* to 2024-10-28 22:00"),
    "shorter step": (csv(series("2024-10-24", step=15)), "step_minutes: is 60.*Set it to 15"),
    "only a header": (csv(DATA[:0]), "nothing below the header"),
    "empty": ("", "found no header"),
    "open quote": (PLAIN.replace("26 12:00:00+02:00,", '26 12:00:00+02:00,"'), "line 62: .* quote"),
    "power in the cells": (with_cell(60, "da_volume", "12 MW"), "line 62: da_volume is '12 MW'"),
    "damaged workbook": (b"PK\x03\x04\x14\x00", "not a text file"),
}


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_file_is_refused_with_the_place_and_the_remedy(fault):
    content, message = BAD[fault]
    with pytest.raises(InputError, match=message) as refused:
        read(content)
    assert "data.csv" in str(refused.value)


def test_a_missing_file_names_the_key():
    with pytest.raises(InputError, match=r"market\.toml: data\.file: there is no .*absent\.csv"):
        marketsim.run(market({"data.file": "absent.csv"}))


def test_zero_volume_is_refused_only_where_the_price_divides_by_it():
    content = with_cell(60, "da_volume", 0)
    assert read(content).periods.da_volume[12] == 0
    with pytest.raises(InputError, match="line 62: da_volume is 0"):
        read(content, **{"real_time.rule": "proportional"})


def test_times_without_an_offset_are_local_unless_told_otherwise():
    assert "read as Europe/Copenhagen" in read(SAVED["local"]).notes[0]
    in_utc = timed("%F %R", DATA.assign(time=DATA.time.dt.tz_convert("UTC")))
    assert read(in_utc, **{"data.timezone": "UTC"}).periods.equals(read(PLAIN).periods)
    with pytest.raises(InputError, match=r"gap.*set data\.timezone"):
        read(in_utc)
    with pytest.raises(InputError, match="the clocks skip '2024-03-31 02:00'"):
        read(timed("%F %R", series("2024-03-29", zone="UTC")))


@pytest.mark.parametrize("layout", ["%d/%m/%Y %R", "%m/%d/%Y %R"])
def test_day_or_month_first_is_inferred_from_consecutive_days_or_asked(layout):
    data = series("2024-07-02")
    clock = {"clock.start": "2024-07-02", "clock.days": 1}
    expected = data.da_price[:24].tolist()
    assert read(timed(layout, data), **clock).periods.da_price.tolist() == expected
    with pytest.raises(InputError, match=r"line 2: .* Set data\.day_first"):
        read(timed(layout, data[:24]), **clock)
    told = {**clock, "data.day_first": layout.startswith("%d")}
    assert read(timed(layout, data[:24]), **told).periods.da_price.tolist() == expected


@pytest.mark.parametrize(("decimal", "volume"), [(".", 2500), (",", 2.5)])
def test_a_doubtful_separator_is_asked_about(decimal, volume):
    content = csv(DATA.assign(da_price=40, da_volume="2,500", imbalance=0), sep=";")
    with pytest.raises(InputError, match="line 2: '2,500' could have a decimal mark"):
        read(content)
    assert set(read(content, **{"data.decimal": decimal}).periods.da_volume) == {volume}


def test_a_separator_settled_by_other_columns_is_said():
    result = read(csv(DATA.assign(da_volume="2.500"), sep=";", decimal=","))
    assert set(result.periods.da_volume) == {2500}
    assert "da_volume '2.500' is read as 2500" in result.notes[0]


def test_a_repeated_hour_placed_by_an_unusual_order_is_said():
    zone = {"data.timezone": "Europe/Copenhagen"}
    assert read(SAVED["local"], **zone).notes == []
    assert "repeated hour" in read(SAVED["local, newest first"], **zone).notes[0]


def test_an_empty_row_for_the_hour_that_spring_skips_is_passed_over():
    data = series("2024-03-29")
    content = timed("%F %R", data).replace("2024-03-31 03", "2024-03-31 02:00,,,\n2024-03-31 03")
    periods = read(content, **{"clock.start": "2024-03-31"}).periods
    assert periods.da_price.tolist() == data.da_price[48:119].tolist()


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_way_to_split_a_text_agrees_with_the_careful_one(seed):
    from marketsim._data.tables.grids import Grid
    from marketsim._data.tables.texts import text_grids

    rng = np.random.default_rng(seed)
    cells = ["", " ", "1", " 2 ", '"3,5"', '""', "#", "a", "b", "c", '"a""b"', 'a"b', "ø"]
    rows = [",".join(rng.choice(cells, 3)) for _ in range(30)] + ["a,b,c", "", ",,"]
    grid = text_grids("\n".join(["a,b,c", *rng.permutation(rows), "1,2,3"]).encode(), Path("x"))[0]
    quick, careful = (body(grid, grid.top[0], [2, 1]) for body in (type(grid).body, Grid.body))
    assert (quick[0].tolist(), quick[1]) == (careful[0].tolist(), careful[1])


@pytest.mark.parametrize("rule", ["proportional", "premium"])
def test_the_volume_is_missed_only_by_a_rule_that_uses_it(rule):
    data = series().drop(columns="da_volume")
    assert (marketsim.run(market(data=data)).periods.da_volume == 0).all()
    with pytest.raises(InputError, match=f"data.csv.*no column 'da_volume'.*'{rule}' needs it"):
        marketsim.run(market({"real_time": {"rule": rule}}, data))
