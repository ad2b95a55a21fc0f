"""The trace of one day."""

from datetime import date

import numpy as np
import pytest
from marketsim.agents.hg import HG
from small_markets import account, flat, market, report_of, series, unit

import marketsim
from marketsim import InputError

COSTS = "da_bill + rt_bill + shortfall_cost"


class Eager(marketsim.Agent):
    """Asks for more each time, so what it does depends on all the days before."""

    asked = 0

    def act(self, obs):
        self.asked += 4
        return self.asked


def test_it_shows_the_ledgers_of_the_agents_run_and_of_bis():
    changes = {"clock.start": "2024-10-25", "imbalance": {"std": 30}}
    late = {"window": ["23:00", "04:00"], "signal": {"kind": "lagged"}}
    scenario = market(changes, series("2024-10-23"), **late)
    steps = marketsim.trace(scenario, Eager, date=date(2024, 10, 26)).steps
    for label, agent in {"Eager": Eager, "bi": "bi"}.items():
        run, own = marketsim.run(scenario, agent=agent), steps[steps.agent == label]
        books = account(run).merge(run.periods).set_index("time")
        shared = books.columns.intersection(own.columns)
        assert (len(own), len(shared)) == (6, 10)
        assert own.set_index("time")[shared].equals(books.loc[own.time, shared])
        assert own.seen_imbalance.tolist() == books.background_imbalance.shift()[own.time].tolist()
    assert steps.action[:6].tolist() == [24, 28, 32, 36, 40, 44]
    assert steps.remaining[:6].tolist() == [60, 36, 11, 0, 0, 0]
    assert steps.advice[6:].equals(steps.metered[6:])


def test_the_advice_is_what_bi_would_take_with_the_agents_remaining_energy():
    # With one price and no imbalance, the best is to spread what remains evenly.
    result = marketsim.trace(market(data=flat()), Eager, date="2024-07-01")
    assert result.steps.advice[:4].tolist() == pytest.approx([60 / 4, 56 / 3, 48 / 2, 25])


def test_without_a_date_it_is_the_day_furthest_behind():
    scenario = market({"clock.days": 8}, series(days=10))
    result = marketsim.trace(scenario, "greedy")
    lead = marketsim.compare(scenario, "bi", baseline="greedy").daily.set_index("date").load_gain
    assert result.summary["date"] == lead.idxmax()
    paid = result.steps.eval(COSTS).groupby(result.steps.agent).sum()
    assert paid["greedy"] - paid["bi"] == pytest.approx(lead.max())
    assert f"{lead.max():,.0f} more than bi" in " ".join(str(result).split())


def test_the_command_shows_clipping_and_stores_the_trace(cli):
    market()
    options = ["--agent", f"{__name__}:Eager", "--date", "2024-07-02", "--format", "csv"]
    done = cli("trace", "market.toml", *options, "--out", "out", "--charts", "svg")
    assert "clipped when it asked for 28 MWh at 11:00, 32 MWh at 12:00." in " ".join(
        done.stdout.split()
    )
    stored = marketsim.load_results("out")
    assert stored.steps.equals(marketsim.trace("market.toml", options[1], date=options[3]).steps)
    assert (stored.summary["clipped_actions"], len(stored.charts())) == (2, 4)


def test_bids_and_other_units_can_be_traced():
    scenario = market({"batteries": [unit("store", power=15, capacity=40)]})
    result = marketsim.trace(scenario, "arbitrage", loads="store", beside="passive")
    own = result.steps.query("agent == 'arbitrage' and scheduled != 0")
    assert result.bids.time.tolist() == own.time.tolist()
    np.testing.assert_allclose(result.bids.energy, own.scheduled)
    assert "Bids of arbitrage" in report_of(result)
    with pytest.raises(InputError, match=r"'hg' runs a load.*--beside"):
        marketsim.trace(scenario, "arbitrage", loads="store", beside="hg")


def test_bi_beside_itself_is_shown_once():
    result = marketsim.trace(market(count=2), "bi")
    assert len(result.steps) == 4
    assert "bi runs fleet-1" in str(result)
    variants = marketsim.trace(market(), HG(short_weight=0), beside=HG())
    assert variants.steps.agent.unique().tolist() == ["HG", "another HG"]


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ("2024-07-04", "Choose a day from 2024-07-01 to 2024-07-03"),
        ("2024-06-30", "Choose a day from"),
        ("1/7/2024", "Write it like 2024-07-01"),
    ],
)
def test_another_date_is_refused(day, message):
    with pytest.raises(InputError, match=message):
        marketsim.trace(market(), "hg", date=day)
