"""Files of sessions, as data sets, charge points and spreadsheets write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_fleets import fleet, fleet_of

import marketsim
from marketsim._units.fleet.file import SessionsFile

PLAIN = "arrival,departure,energy_kwh,power_kw\n"
ROW = "2024-07-13 18:30,2024-07-14 07:00,12.5,7.4\n"
START = pd.Timestamp("2024-07-13 16:30Z").timestamp()
VISIT = [START, START + 12.5 * 3600, 0.0125, 0.0074]
WITH_POWER = {
    "plain": PLAIN + ROW,
    "MWh": "power_mw,energy_mwh,departure,arrival\n0.0074,0.0125,2024-07-14T05:00Z,1720888200",
    "Wh": "Start,End,EnergyWh,Max power [W]\n2024-07-13 18:30,2024-07-14 07:00,12500,7400",
    "German": "Export\n\nBeginn;Ende;Energie in kWh;Ladeleistung (kW);Kosten (EUR/kWh)\n"
    "13.07.2024 18:30;14.07.2024 07:00;12,5;7,4;0,39\nSumme;;12,5;;",
    "zones in headings": "Plug in (UTC),Plug out (Europe/Helsinki),kWh,kW\n"
    "2024-07-13 16:30,2024-07-14 08:00,12.5,7.4",
    "spaced units": "Start Time,End Time,Energy (K Wh),Max Power (kilowatts)\n" + ROW,
    "a row of units": "arrival,departure,energy,power\n,,[kWh],[kW]\n" + ROW,
    "units in cells": "from,to,energy,power\n2024-07-13 18:30,2024-07-14 07:00,12.5 kWh,7.4kW",
    "ElaadNL": "TransactionId;UTCTransactionStart;UTCTransactionStop;StartCard;ConnectedTime;"
    "ChargeTime;TotalEnergy;MaxPower\n1;13/07/2024 16:30;14/07/2024 05:00;a;12,5;2;12,5;7,4",
    "plug and power times": "Power Start Time,Power End Time,Plug Connect Time,Plug Disconnect "
    "Time,Peak Power (AC kW),Rolling Avg. Power (AC kW),Energy Consumed (AC kWh)\n"
    ",,7/13/24 6:30 PM,7/14/24 7:00 AM,7.4,3,12.5",
}
WITHOUT_POWER = {
    "ACN-Data": "connectionTime,disconnectTime,doneChargingTime,kWhRequested,kWhDelivered\n"
    '"Sat, 13 Jul 2024 16:30:00 GMT","Sun, 14 Jul 2024 05:00:00 GMT",,20,12.5',
    "Trondheim": "session_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;El_kWh;"
    "month_plugin\n1;13.07.2024 18:30;18;14.07.2024 07:00;7;12,5;Jul",
    "Norway": "plugin_time;plugout_time;connection_time;energy_session\n"
    "2024-07-13 18:30:00;2024-07-14 07:00:00;12,5;12,5",
    "UK": "ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy,PluginDuration\n"
    "1,AN1,2024-07-13,18:30:00,2024-07-14,07:00:00,12.5,12.5",
    "ChargePoint": "Start Date,Start Time Zone,End Date,End Time Zone,Charging Time (hh:mm:ss),"
    "Energy (kWh),Ended By\n7/13/2024 18:30,CEST,7/14/2024 7:00,CEST,1:54:03,12.5,Customer",
    "another language": "arrival,departure,Battery (kWh),Ladattu (kWh)\n"
    "2024-07-13 18:30,2024-07-14 07:00,60,12.5",
    "an empty cell": PLAIN + ROW.replace("7.4", ""),
}


@pytest.fixture
def read():
    scenario = fleet()

    def read(text, **keys):
        if text:
            Path("sessions.csv").write_text(text, encoding="utf-8")
        return SessionsFile(Path("sessions.csv"), marketsim.EVFleet(name="cars", **keys), scenario)

    return read


@pytest.mark.parametrize("name", WITH_POWER | WITHOUT_POWER)
def test_usual_headings_and_units_give_the_same_session(read, name):
    file = read((WITH_POWER | WITHOUT_POWER)[name], power_kw=7.4 if name in WITHOUT_POWER else 99)
    assert np.ravel(file.visits) == pytest.approx(VISIT, rel=1e-12)


def test_a_workbook_is_read_from_the_sheet_that_has_the_sessions(read):
    times = pd.to_datetime(ROW.split(",")[:2])
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"Energy (kWh)": [1]}).to_excel(book, sheet_name="meters", index=False)
        table = pd.DataFrame([[*times, 12.5, 7.4]], columns=PLAIN.strip().split(","))
        table.to_excel(book, sheet_name="sessions", index=False)
    Path("book.xlsx").rename("sessions.csv")
    assert np.ravel(read(None).visits) == pytest.approx(VISIT, rel=1e-12)


def test_what_is_assumed_is_noted(read):
    notes = read(WITHOUT_POWER["another language"] + "\nTotal,,,12.5", power_kw=3).notes
    assert [note[:58] for note in notes] == [
        "sessions.csv: 'Ladattu (kWh)' is read as a session's energ",
        "sessions.csv, line 3: a row without times is left out.",
        "sessions.csv has times without a UTC offset. They are read",
    ]
    assert "'TotalEnergy' is read in kWh" in read(WITH_POWER["ElaadNL"]).notes[0]
    assert not read(WITH_POWER["MWh"]).notes


def test_local_times_last_as_long_as_the_clocks_make_them(read):
    nights = "2024-03-30 22:00,2024-03-31 06:00,5,4\n2024-10-26 22:00,2024-10-27 06:00,5,4\n"
    file = read(f"{PLAIN}{nights}2024-10-27 02:40,2024-10-27 02:10,1,4")
    assert ((file.visits.departure - file.visits.arrival) / 3600).tolist() == [7, 9, 0.5]
    assert "line 4: the arrival is in autumn's repeated hour" in file.notes[1]


def test_either_column_can_show_that_the_month_comes_first(read):
    file = read(f"{PLAIN}07/12/2024 18:30,07/13/2024 18:30,5,4")
    assert file.visits.arrival.tolist() == [START - 24 * 3600]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-07-13 18:30,2024-07-13 07:00,5,4", "the car leaves at 2024-07-13 07:00, before it"),
        ("2024-07-13 18:30,,5,4", "departure is missing. Write a date and a time"),
        (",,5,4", "arrival is missing"),
        ("soon,2024-07-13 07:00,5,4", "arrival is 'soon'"),
        ("2024-03-31 02:30,2024-03-31 07:00,5,4", "the clocks skip '2024-03-31 02:30' in Europe"),
        (ROW.replace("12.5", "-3"), "energy is -3. Write"),
        (ROW.replace("12.5", "NA"), "energy is missing. Fill it in"),
        (ROW.replace("12.5", "low"), "energy is 'low'. Write a number"),
        (ROW.replace("7.4", ""), "power is missing. Fill it in, or set ev_fleets.cars.power_kw"),
        (ROW.replace("7.4", "0"), "power is 0. Write"),
    ],
)
def test_an_impossible_row_is_refused_by_its_line(read, row, message):
    with pytest.raises(marketsim.InputError, match=f"sessions.csv, line 3: {message}"):
        read(f"{PLAIN}{ROW}{row.strip()}\n{ROW}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("arrival,departure,energy,power_kw\n" + ROW, "'energy' does not say its unit"),
        ("arrival,departure,energy_kwh,power\n" + ROW, "'power' does not say its unit"),
        ("arrival,departure,energy_kw,power_kw\n" + ROW, "'energy_kw' is in 'kw'"),
        ("arrival,departure,energy (MJ),power_kw\n" + ROW, "is in 'MJ'. Give the energy in"),
        ("arrival,departure,energy (1000 kWh),power_kw\n" + ROW, "is in '1000 kWh'"),
        (PLAIN + ROW.replace("12.5", "12.5 MWh"), "is in 'MWh' and 'kwh'"),
        ("arrival,departure,energy_kwh,energy_mwh\n" + ROW, "could each be the energy"),
        ("arrival,departure,energy_kwh,user\n" + ROW, "no column 'power'.*cars.power_kw"),
        ("arrival,hours,energy_kwh,power_kw\n" + ROW, "no column 'departure' among arrival, hours"),
        (f"{PLAIN}01/07/2024 18:30,03/07/2024 07:00,5,4", "the day or the month first"),
        (f"{PLAIN}2024-07-01,2024-07-02,5,4", "arrival has dates but no times of day"),
        (PLAIN, "nothing below the header"),
        ("a,b\n1,2", "found no header.*arrival,departure,energy_kwh,power_kw"),
    ],
)
def test_a_file_that_leaves_something_open_is_refused(read, text, message):
    with pytest.raises(marketsim.InputError, match=message):
        read(text)


def test_the_order_of_the_rows_changes_nothing():
    rows = [f"2024-07-01 18:00,2024-07-01 {hour}:00,{hour - 12},4\n" for hour in (20, 21, 22)]
    one, other = (
        marketsim.run(fleet_of(PLAIN + "".join(each), max_power=5)) for each in (rows, rows[::-1])
    )
    pd.testing.assert_frame_equal(one.ledger, other.ledger)
