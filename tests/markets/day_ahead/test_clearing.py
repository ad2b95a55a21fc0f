"""The day-ahead clearing, against a linear program and worked order books."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from small_markets import account, flat, generator, market

import marketsim
from marketsim._markets.day_ahead import clearing

AUCTION = {"day_ahead.clearing": "auction", "clock.days": 1}


def order_book(seed):
    """Few distinct prices, some negative, so that ties and exact fits are common."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 30)
    energy = rng.integers(1, 6, size) * 10.0 if seed % 2 else rng.uniform(0.1, 50, size)
    energy *= np.append([1, -1], rng.choice([1, -1], size - 2))
    return energy, rng.choice([-500, -20, 0, 15, 40, 40.5, 90, 4000], size)


def clear(energy, price, outside=None):
    """Clear a book as the middle one of three periods, so that the others must not matter."""
    books = [order_book(1000), (energy, price), order_book(1001)]
    row = np.arange(3).repeat([len(book[0]) for book in books])
    supply = outside and clearing.Supply(np.array([5, outside[0], 80.0]), outside[1])
    paid, accepted = clearing.clear(row, *map(np.concatenate, zip(*books, strict=True)), supply)
    return paid[1], accepted[row == 1]


def program(energy, price, extra_demand=0.0):
    """Maximise welfare. The multiplier of the balance is the price."""
    bounds = np.sort(np.column_stack([energy, 0 * energy]))
    return linprog(-price, A_eq=[np.ones_like(price)], b_eq=[-extra_demand], bounds=bounds)


@pytest.mark.parametrize("seed", range(150))
def test_prices_and_welfare_match_a_linear_program(seed):
    energy, price = order_book(seed)
    paid, accepted = clear(energy, price)
    assert accepted.sum() == pytest.approx(0, abs=1e-9)
    assert ((accepted / energy >= 0) & (accepted / energy <= 1)).all()
    assert accepted @ price == pytest.approx(-program(energy, price).fun, abs=1e-6)
    # Where a range of prices clears, a little less demand picks out the lowest.
    assert paid == pytest.approx(-program(energy, price, -1e-4).eqlin.marginals[0])
    surplus = (price - paid) * energy
    assert (accepted == energy)[surplus > 0].all()
    assert not accepted[surplus < 0].any()


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("outside", [None, (30, 0.4)])
def test_the_order_of_the_bids_changes_no_bit(seed, outside):
    energy, price = order_book(seed)
    paid, accepted = clear(energy, price, outside)
    order = np.random.default_rng(seed).permutation(len(energy))
    again, shuffled = clear(energy[order], price[order], outside)
    assert (again, shuffled.tolist()) == (paid, accepted[order].tolist())


@pytest.mark.parametrize("seed", range(40))
def test_a_sloped_recorded_price_matches_a_quadratic_program(seed):
    energy, price = order_book(seed)
    price, (recorded, slope) = price.clip(-60, 120), (30, [0.05, 0.4, 3][seed % 3])

    def loss(taken):
        net = taken.sum()
        return (recorded + slope * net / 2) * net - price @ taken, recorded + slope * net - price

    bounds = np.sort(np.column_stack([energy, 0 * energy]))
    best = minimize(loss, 0 * energy, jac=True, bounds=bounds, options={"ftol": 1e-15})
    paid, accepted = clear(energy, price, (recorded, slope))
    assert paid == pytest.approx(recorded + slope * accepted.sum())
    assert paid == pytest.approx(recorded + slope * best.x.sum(), abs=1e-3)
    assert loss(accepted)[0] <= best.fun + 1e-6


@pytest.mark.parametrize(
    ("orders", "paid", "accepted"),
    [
        ([(90, 4000), (-60, 20), (-30, 50), (-90, 50)], 50, [90, -60, -7.5, -22.5]),
        ([(-50, 0), (20, 30), (60, 30), (10, 90)], 30, [-50, 10, 30, 10]),
        ([(100, 4000), (-100, 20), (-100, 70)], 20, [100, -100, 0]),
        ([(0.1, 4000), (0.2, 4000), (-0.3, 20)], 20, [0.1, 0.2, -0.3]),
        ([(30, 40), (-50, 40)], 40, [30, -30]),
        ([(10, 5), (-10, 50)], 5, [0, 0]),
        ([(0, 4000)], 0, [0]),
    ],
)
def test_worked_books(orders, paid, accepted):
    found = clear(*np.array(orders, dtype=float).T)
    assert (found[0], found[1].tolist()) == (paid, pytest.approx(accepted))


def test_the_merit_order_through_the_whole_engine():
    stack = [
        generator("peaker", 200, 150),
        generator("gas", 300, 60, count=2),
        generator("nuclear", 500, -15),
    ]
    data = flat(volume=[400, 800, 1200, 1400]).drop(columns="da_price")
    result = marketsim.run(market(AUCTION | {"generators": stack, "loads": []}, data))
    assert result.periods.da_price[:4].tolist() == [-15, 60, 150, 4000]
    assert result.periods.unserved_energy[:4].tolist() == pytest.approx([0, 0, 0, 100])
    gas = account(result, "gas-2")[:4]
    assert gas.scheduled.tolist() == gas.metered.tolist() == [0, -150, -300, -300]
    assert gas.da_bill.tolist() == [0, -9000, -45_000, -1_200_000]
    assert gas.production_cost.tolist() == [0, 9000, 18_000, 18_000]
    assert account(result, "nuclear").da_bill[0] == 6000
    assert account(result, "utility-1").scheduled[3] == pytest.approx(1300 / 3)
    lost = account(result, "utility-1").lost_load_cost[:4]
    assert lost.tolist() == pytest.approx([0, 0, 0, 4000 * 100 / 3])
    np.testing.assert_allclose(account(result, "operator").scheduled, 0, atol=1e-9)
    assert result.notes == [
        "Supply fell short in 6 of 24 day-ahead periods. They cleared at the price cap, with "
        "600 MWh unserved in all. That counts against whoever lost it, at the value of lost load."
    ]
    assert "The auction cleared at 1,049 EUR/MWh on average" in " ".join(str(result).split())


def test_a_schedule_bids_at_the_cap_and_shares_a_shortage():
    changes = {"generators": [generator("gas", 500, 60)], "day_ahead.price_cap": 900}
    result = marketsim.run(market(AUCTION | changes, flat(volume=[485] * 10 + [985] * 14)))
    assert result.periods.da_price[9:11].tolist() == [60, 900]
    assert result.periods.unserved_energy[9:11].tolist() == pytest.approx([0, 500])
    assert account(result).scheduled[9:11].tolist() == pytest.approx([15, 7.5])


def test_capacity_is_power_at_any_step():
    changes = {"generators": [generator("gas", 400, 60)], "clock.step_minutes": 15, "loads": []}
    result = marketsim.run(market(AUCTION | changes, flat(volume=130, step=15)))
    assert set(account(result, "gas").scheduled) == {-100}
    assert result.periods.unserved_energy.to_numpy() == pytest.approx(30)


def test_generators_meet_a_recorded_price_and_can_move_it():
    changes = {"generators": [generator("gas", 100, 60)], "clock.days": 1}
    data = flat(price=[59, 60, 65, 90])
    fixed = marketsim.run(market(changes, data))
    assert account(fixed, "gas").scheduled[:4].tolist() == [0, -100, -100, -100]
    moved = marketsim.run(market(changes | {"day_ahead.slope": 0.1}, data))
    assert moved.periods.da_price[:4].tolist() == pytest.approx([59, 60, 60, 80])
    assert account(moved, "gas").scheduled[:4].tolist() == pytest.approx([0, 0, -50, -100])
    # At 11:00 the load's 15 MWh count too.
    assert moved.periods.da_price[11] == pytest.approx(90 + 0.1 * (15 - 100))
