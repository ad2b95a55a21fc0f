"""The loads' agents under a least power, tariffs, an owner and a connection."""

from functools import cache

import numpy as np
import pytest
from marketsim.agents.bi import BI
from problems import bill, curved, generated, observe, shortfall, window_of
from small_markets import PLANNERS, account, another_load, flat, market, seeds, series, slow

import marketsim
from marketsim import Commitment, Flexibility, Portfolio, Rates, Signal, Status

OPTIMISERS = [*PLANNERS, "equilibrium", "best-response", "bidder"]
PERIODS = 4


def load(seed):
    """A problem in whole numbers, with a least power, a tariff and a connection in any mix."""
    rng = np.random.default_rng([seed, 3])
    problem = (curved if seed % 2 else generated)(seed, PERIODS, 2)
    least = int(rng.choice([0, 3, 7, 10]))
    most = rng.choice([0, 8, 10], PERIODS) if seed % 3 == 0 else np.full(PERIODS, 10)
    schedule = most * (most >= least) * rng.integers(0, 2, PERIODS)
    problem |= {"energy": float(rng.integers(5, 35)), "max_energy": 10.0, "schedule": schedule}
    return problem, least, most, rng.uniform(0, 60, PERIODS) * (seed % 5 > 0)


def expected_cost(case, choices):
    problem, _, _, tariff = case

    @cache
    def value(period, left):
        def total(imbalance, energy):
            later = value(period + 1, left - energy)
            return bill(problem, period, imbalance, energy) + tariff[period] * energy + later

        if period == PERIODS:
            return shortfall(problem, left)
        best = [min(total(m, it) for it in choices(period, left, m)) for m in problem["values"]]
        return np.dot(problem["weights"], best)

    return value(0, problem["energy"])


def whole_energies(case):
    _, least, most, _ = case
    return lambda period, left, _: [0, *range(least, int(min(most[period], left)) + 1)]


def bi_on(case, **more):
    problem, least, most, tariff = case
    state, others = Commitment(min_running=least) if least else None, 10.0 - most
    window = window_of(
        problem,
        flexibility=state and Flexibility(max_energy=np.full(PERIODS, 10.0), commitment=state),
        tariff=Rates(import_price=tariff, export_price=0 * tariff),
        portfolio=Portfolio(energy=others, schedule=others, max_energy=10),
        **more,
    )
    agent = BI()
    assert agent.plan(window) is None  # the bounds are proved for plain loads alone

    def choices(period, left, reading):
        site = Portfolio(energy=others[period], schedule=others[period], max_energy=10)
        obs = observe(window, period, left, reading)
        energy = agent.act(obs._replace(status=Status(commitment=state, portfolio=site)))
        assert energy == 0 or least <= energy <= min(left, most[period])
        return [energy]

    return choices


@pytest.mark.parametrize("seed", seeds(150, 12))
def test_bi_does_as_well_as_trying_every_whole_energy_on_every_path(seed):
    case = load(seed)
    assert expected_cost(case, bi_on(case)) <= expected_cost(case, whole_energies(case)) + 1


@pytest.mark.parametrize("seed", seeds(60, 5))
def test_seeing_the_imbalance_beats_not_seeing_it_which_beats_the_schedule_and_idling(seed):
    case = load(seed)
    blind, possible = bi_on(case, signal=Signal(lag=1)), whole_energies(case)
    unseen = expected_cost(case, lambda period, left, _: blind(period, left, 0.0))
    assert expected_cost(case, bi_on(case)) <= unseen + 1

    def on_schedule(period, left, _):
        return [max(it for it in possible(period, left, 0) if it <= case[0]["schedule"][period])]

    assert unseen <= min(expected_cost(case, it) for it in (on_schedule, lambda *_: [0])) + 1


@pytest.mark.parametrize("agent", [*OPTIMISERS, "droop", "passive"])
@pytest.mark.parametrize("least", [18, *slow(25)])
def test_no_action_is_clipped(agent, least):
    site = {"owner": "acme", "tariff": {"import": 15, "peak": 300}, "agent": agent}
    loads = [another_load("first", **site), another_load("fleet", energy=65, **site)]
    loads[1] |= {"min_power": least, "max_power": 25, "window": ["11:00", "16:00"]}
    changes = {"loads": loads, "owners": [{"name": "acme", "import_limit": 35}], "clock.days": 2}
    result = marketsim.run(market(changes, series(seed=least)))
    metered = account(result).metered
    assert not result.participants.clipped_actions.any()
    assert ((metered == 0) | (metered >= least)).all()


@pytest.mark.parametrize("agent", ["greedy", "bi", "bidder", *slow(*OPTIMISERS[3:-1], "hg")])
def test_an_hour_with_a_tariff_above_the_shortfall_cost_is_avoided(agent):
    tariff = {"import": [0] * 10 + [500] + [0] * 13}
    rows = account(marketsim.run(market({"clock.days": 1}, flat(), tariff=tariff), agent=agent))
    assert rows.metered[10] == pytest.approx(0, abs=1e-6)
    assert rows.metered.sum() > 55


@pytest.mark.parametrize("agent", ["bi", "greedy", *slow("bidder", "qarg")])
def test_a_cheap_hour_is_not_worth_a_dear_peak(agent):
    def highest(peak):
        data = flat(price=[50, 20, 50, 50])
        scenario = market({"clock.days": 2}, data, tariff={"peak": peak}, energy=61)
        return account(marketsim.run(scenario, agent=agent)).metered.max()

    assert highest(200) == pytest.approx(61 / 4)
    assert highest(1) > 18 or agent == "greedy"


def test_an_on_off_load_bids_for_its_cheapest_hours_after_the_tariff():
    tariff = {"import": [0] * 10 + [30] + [0] * 13}
    scenario = market(data=flat(price=[40, 60, 20, 30]), min_power=25, energy=50, tariff=tariff)
    rows = account(marketsim.run(scenario, agent="bidder"))[9:13]
    assert rows.scheduled.tolist() == rows.metered.tolist() == [0, 0, 25, 25]
