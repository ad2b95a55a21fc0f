import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_markets import market, series

from marketsim import InputError
from marketsim._data.snapshot import Snapshot
from marketsim._engine.prepare import prepare
from marketsim._markets.real_time.recorded_offers import read_offers

ZONE = "Europe/Copenhagen"
HEADER = "time,direction,price,power\n"


def instant(text):
    time = pd.Timestamp(text)
    return int((time if time.tz else time.tz_localize(ZONE)).timestamp())


def table(times):
    """Two offers at each time, priced by its number."""
    rows = [
        (time, direction, sign * (number + 0.5), 10)
        for number, time in enumerate(times)
        for direction, sign in (("down", -1), ("up", 1))
    ]
    return pd.DataFrame(rows, columns=["time", "direction", "price", "power"])


def every(step, start="2024-07-01", end="2024-07-04"):
    return table(pd.date_range(start, end, freq=step, tz=ZONE, inclusive="left"))


def written(offers, layout="%Y-%m-%d %H:%M"):
    return offers.assign(time=offers.time.dt.strftime(layout))


def read(offers, changes=None, data=None, **fleet):
    text = offers if isinstance(offers, str) else offers.to_csv(index=False)
    Path("offers.csv").write_text(text, encoding="utf-8")
    return read_offers(Path("offers.csv"), prepare(market(changes, data, **fleet)))


def read_from(start, offers):
    return read(offers, {"clock.start": start}, series(pd.Timestamp(start) - pd.Timedelta("2D")))


def content(offers):
    return [
        getattr(offers, name).tolist() for name in ("times", "edges", "is_up", "price", "power")
    ]


def prices(offers, time):
    at = offers.at(instant(time))
    return None if at is None else offers.price[offers.edges[at] : offers.edges[at + 1]].tolist()


def with_cell(offers, row, column, text):
    offers = offers.astype(object)
    offers.loc[row, column] = text
    return offers


PLAIN = every("4h")


def test_rows_hold_until_the_next_time():
    offers = pickle.loads(pickle.dumps(read(every("100min"))))
    assert prices(offers, "2024-07-01 01:39") == [-0.5, 0.5]
    assert prices(offers, "2024-07-01 01:40") == [-1.5, 1.5]
    assert prices(offers, "2024-06-30 23:59") is prices(offers, "2024-07-04") is None
    assert offers.notes == ()


def test_every_row_is_an_offer_at_its_own_price():
    rows = ["up,-9999,5", "up,-9999,5", "down,1e6,0"]
    offers = read(HEADER + "".join(f"2024-07-01,{row}\n" for row in rows))
    assert content(offers)[1:] == [[0, 3], [False, True, True], [1e6, -9999, -9999], [0, 5, 5]]


def test_only_the_two_spans_are_kept():
    offers = read(every("D", "2024-01-01", "2024-12-01"))
    assert offers.times[[0, -1]].tolist() == [instant("2024-06-03"), instant("2024-07-03")]


SPELLINGS = {
    "shuffled": PLAIN.sample(frac=1, random_state=0),
    "local": written(PLAIN, "%d.%m.%Y %H:%M"),
    "semicolons": PLAIN.to_csv(index=False, sep=";", decimal=","),
    "units": PLAIN.set_axis([" TIME", "Direction", "Price [€/MWh]", "Power (MW)"], axis=1),
    "units in cells": PLAIN.assign(power="10 MW"),
    "units and totals": PLAIN.to_csv(index=False).replace("power", "power\n,,EUR/MWh,MW")
    + "Total,,,360\n",
    "date apart": written(PLAIN, "%H:%M").assign(date=PLAIN.time.dt.date),
    "zone in heading": written(PLAIN.assign(time=PLAIN.time.dt.tz_convert("UTC"))).rename(
        columns={"time": "Time (UTC)"}
    ),
    **{
        up: PLAIN.replace({"up": up, "down": down})
        for up, down in [("POS", "NEG"), ("+", "-"), ("Upward", "Down-regulation")]
    },
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_read_alike(name):
    assert content(read(SPELLINGS[name])) == content(read(PLAIN))


def test_a_data_frame_reads_like_a_file():
    case = prepare(market())
    assert content(read_offers(Snapshot.of(PLAIN), case)) == content(read(PLAIN))
    with pytest.raises(InputError, match=r"real_time\.offers, row 2: power"):
        read_offers(Snapshot.of(with_cell(PLAIN, 1, "power", -1)), case)


def test_the_data_files_keys_settle_only_what_is_open():
    keys = {"data.decimal": ",", "data.timezone": "UTC", "data.day_first": True}
    data = series().astype({"da_price": int, "da_volume": int, "imbalance": int})
    longer = every("4h", end="2024-07-15")
    assert content(read(written(longer, "%m/%d/%Y %H:%M%z"), keys, data)) == content(read(PLAIN))
    offers = read(HEADER + "01/06/2024,up,1.500,1\n01/07/2024 02:00,up,2.500,1\n", keys, data)
    assert prices(offers, "2024-07-01 03:00") == [1500]
    assert prices(offers, "2024-07-01 04:00") == [2500]
    with pytest.raises(InputError, match="says CET in a season"):
        read(written(PLAIN, "%Y-%m-%d %H:%M CET"), keys, data)


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        (PLAIN.rename(columns={"power": "Power (kW)"}), "power is in 'kW'. Convert it to MW"),
        (PLAIN.rename(columns={"power": "power [MWh]"}), "power is in 'MWh'"),
        (PLAIN.assign(power="10 MWh"), "power is in 'MWh'"),
        (PLAIN.to_csv(index=False).replace("power", "power\n,,,kW"), "power is in 'kW'"),
        (PLAIN.rename(columns={"price": "price (ct/kWh)"}), "price is in 'ct/kWh'"),
        (PLAIN.rename(columns={"price": "price (EUR/MW)"}), "price is in 'EUR/MW'"),
        (written(PLAIN).rename(columns={"time": "time (CET)"}), "may or may not follow summer"),
        (PLAIN.drop(columns="direction"), "no column 'direction'"),
        (PLAIN.assign(time="soon"), "line 2: 'soon' is not a time"),
        ("a,b\n1,2\n", "like time,direction,price,power"),
        (every("4h", "2024-07-01 04:00"), "line 2: no offers for 2024-07-01 00:00.*first time"),
        (every("4h", end="2024-07-03"), "line 25: no offers for 2024-07-03 00:00.*last time"),
        (PLAIN[PLAIN.time.dt.day != 2], "line 13: no offers for 2024-07-02 00:00.*Add that day"),
        (every("7D", "2024-06-05", "2024-06-27"), "no offers for 2024-07-03 00:00"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(offers, message):
    with pytest.raises(InputError, match=rf"offers\.csv.*{message}"):
        read(offers)


def test_a_missing_file_names_its_key():
    with pytest.raises(InputError, match=r"real_time\.offers: there is no none\.csv"):
        read_offers(Path("none.csv"), prepare(market()))


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        ("power", -5, "power is -5. Write it without a sign"),
        ("power", "", "power is missing. Fill it in"),
        ("price", "cheap", "price is 'cheap'. Write a number"),
        ("direction", "sell", "direction is 'sell'. Write up or down"),
        ("direction", "", "direction is missing"),
        ("time", "noon", "'noon' is not a time"),
        ("time", "", "'' is not a time"),
    ],
)
def test_a_faulty_row_stops_only_a_run_that_uses_it(column, text, message):
    offers = every("D", "2024-06-01", "2024-07-10")
    with pytest.raises(InputError, match=f"offers.csv, line 65: {message}"):
        read(with_cell(offers, 63, column, text))
    assert content(read(with_cell(offers, 75, column, text))) == content(read(offers))
    earlier = read(with_cell(offers, 19, column, text))
    assert prices(earlier, "2024-06-10 12:00") is None
    assert prices(earlier, "2024-06-09 12:00") == [-8.5, 8.5]
    assert "line 21: a faulty offer" in earlier.notes[0]


def test_an_offer_without_a_time_may_belong_anywhere_in_a_shuffled_file():
    offers = with_cell(every("D", end="2024-07-30"), 50, "time", "")
    with pytest.raises(InputError, match="is not a time"):
        read(offers.sample(frac=1, random_state=0))


def test_times_that_end_their_periods_are_refused():
    with pytest.raises(InputError, match="line 4: no offer starts at 24:00"):
        read(table(["2024-07-01 00:00", "2024-07-01 24:00", "2024-07-02 24:00"]))


def test_a_time_that_spring_skips():
    offers = table(pd.date_range("2024-03-30", "2024-04-06", freq="h"))
    with pytest.raises(InputError, match="line 54: the clocks skip '2024-03-31 02:00:00'"):
        read_from("2024-03-30", offers)
    assert "the clocks skip" in read_from("2024-04-02", offers).notes[1]
    offers.loc[52:53, ["direction", "price", "power"]] = np.nan
    assert prices(read_from("2024-03-30", offers), "2024-03-31 03:00") == [-27.5, 27.5]


@pytest.mark.parametrize(
    ("step", "arrange"),
    [
        ("15min", lambda rows: rows),
        ("15min", lambda rows: rows[::-1]),
        ("15min", lambda rows: rows.sort_values("direction", kind="stable")),
        ("h", lambda rows: rows),
        ("h", lambda rows: rows[::-1]),
    ],
)
def test_the_files_order_places_autumns_repeated_hour(step, arrange):
    offers = every(step, "2024-10-26", "2024-10-29")
    local = read_from("2024-10-26", arrange(written(offers)))
    assert content(local) == content(read_from("2024-10-26", offers))
    assert len(local.notes) == 1


@pytest.mark.parametrize("step", ["15min", "h"])
@pytest.mark.parametrize("by", [["time", "direction"], ["direction"]])
def test_a_repeated_hour_that_nothing_places_is_never_doubled(step, by):
    shuffled = written(every(step, "2024-10-26", "2024-10-29")).sample(frac=1, random_state=0)
    offers = read_from("2024-10-26", shuffled.sort_values(by, kind="stable"))
    assert set(np.diff(offers.edges)) == {2}
    assert "The offers before hold through both" in offers.notes[-1]
    assert prices(offers, "2024-10-27 02:30+01:00") == prices(offers, "2024-10-27 01:59")


def test_a_coarse_file_names_the_repeated_hour_once():
    offers = read_from("2024-10-26", table(pd.date_range("2024-10-26", "2024-10-29", freq="2h")))
    assert prices(offers, "2024-10-27 02:00+02:00") == [-13.5, 13.5]
    assert "taken as the first" in offers.notes[-1]


@pytest.mark.parametrize("time", ["2020-01-01", "2024-07-01"])
def test_a_single_time_holds_from_then_on(time):
    offers = read(table([time]))
    assert prices(offers, "2024-07-01") == prices(offers, "2024-07-03 23:00") == [-0.5, 0.5]
    assert prices(offers, "2024-06-03") == ([-0.5, 0.5] if time < "2024-06-03" else None)


def test_a_single_time_after_the_start_is_refused():
    with pytest.raises(InputError, match=r"line 2: no offers for 2024-07-01.*time is 2025-01-01"):
        read(table(["2025-01-01"]))


def test_a_sparse_file_may_leave_days_out():
    offers = read(table(["2024-06-01", "2024-06-02", "2024-06-20", "2024-06-25"]))
    assert prices(offers, "2024-06-10") == [-1.5, 1.5]
    assert prices(offers, "2024-07-03 23:00") == [-3.5, 3.5]


def test_an_earlier_day_without_offers_has_none():
    offers = every("4h", "2024-06-20")
    offers = read(offers[offers.time.dt.day != 25])
    found = [prices(offers, f"2024-06-{day} 23:00") is not None for day in (19, 24, 25, 26)]
    assert found == [False, True, False, True]


def test_the_last_offers_hold_for_a_window_past_midnight():
    assert prices(read(PLAIN, window=["20:00", "06:00"]), "2024-07-04 05:00") == [-17.5, 17.5]


@pytest.mark.parametrize("day", [1, 2, 3])
def test_skipped_days_need_no_offers(day):
    data = series()
    data = data[data.time.dt.day != day]
    offers = read(PLAIN[PLAIN.time.dt.day != day], {"data.skip_incomplete_days": True}, data)
    assert len(offers.times) == 12
    assert prices(offers, f"2024-07-0{day} 12:00") is None
