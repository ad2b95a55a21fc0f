"""A stored result with five kinds of unit, an owner, tariffs and a plug-in that is absent."""

from pathlib import Path

import pytest

import marketsim

FOLDER = Path(__file__).parents[1] / "stored/comparison-1-with-an-owner-and-a-plug-in"


def test_it_opens_whole():
    """The folder was written once, and must never be regenerated."""
    result = marketsim.load_results(FOLDER)
    assert all(getattr(result, file.stem) is not None for file in FOLDER.glob("*.parquet"))
    scenario = result.scenario
    assert (scenario.owners[0].export_limit, scenario.ev_fleets[0].tariff.peak) == (30, 500)
    assert (scenario.heat_pumps[0].comfort, scenario.electrolysers[0].tank) == ((19, 23), 900)
    own = result.ledger[result.ledger.participant.isin(["homes", "battery"])]
    costs = own.filter(regex="_bill$|_cost$").groupby(own.agent).sum()
    assert costs.loc["bi", ["tariff_bill", "stored_energy_cost", "production_cost"]].all()
    passive, bi = costs.sum(axis=1)[["passive", "bi"]]
    assert result.comparison["mean"][0] == pytest.approx((passive - bi) / 2)
    assert "Owner's gain" in str(result)
