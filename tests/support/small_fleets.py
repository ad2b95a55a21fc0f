"""A fleet alone in a small market, which runs from 1 to 3 July 2024 in Copenhagen."""

from pathlib import Path

import pandas as pd
from lone_units import alone
from small_markets import account, flat

import marketsim

COLUMNS = ["arrival", "departure", "energy_kwh", "power_kw"]


def sessions(*rows):
    """Times are hours from the run's start."""
    table = pd.DataFrame(rows, columns=COLUMNS)
    start = pd.Timestamp("2024-07-01", tz="Europe/Copenhagen")
    for name in COLUMNS[:2]:
        table[name] = start + pd.to_timedelta(table[name], unit="h")
    return table


def fleet(*rows, data=None, changes=(), **keys):
    """At a scale of 1,000, a session's kWh are the ledger's MWh."""
    if rows:
        sessions(*rows).to_csv("sessions.csv", index=False)
        keys["sessions"] = "sessions.csv"
    keys = {"name": "cars", "scale": 1000, "belief": {"history_days": 2}} | keys
    return alone("ev_fleets", keys, flat() if data is None else data, **dict(changes))


def fleet_of(text, **keys):
    Path("sessions.csv").write_text(text, encoding="utf-8")
    return fleet(sessions="sessions.csv", **keys)


def run_by(agent, scenario):
    return marketsim.run(marketsim.load_scenario(scenario, {"ev_fleets.cars.agent": agent}))


def ledger(scenario, agent="passive"):
    return account(run_by(agent, scenario), "cars")


def cost(rows):
    return (rows.da_bill + rows.rt_bill + rows.tariff_bill + rows.shortfall_cost).sum()


def taken(rows):
    """Return the energy by the hour of the run, where there is any."""
    return {hour: round(each, 6) for hour, each in rows.metered.items() if abs(each) > 1e-9}
