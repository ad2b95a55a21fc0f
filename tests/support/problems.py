"""One-window problems in the layout of the reference optima, and solvers independent of ours."""

import itertools
from datetime import UTC, datetime, timedelta

import numpy as np
from scipy.optimize import linprog, minimize

from marketsim import Belief, Observation, PriceCurve, Shortfall, Window


def generated(seed, periods=4, outcomes=3):
    """A random problem. Zero, negative and equal prices and unmeetable demand all turn up."""
    rng = np.random.default_rng(seed)
    price = rng.normal(40, 35, periods).round() * (rng.random(periods) > 0.15)
    return {
        "da_price": price,
        "da_volume": rng.uniform(200, 600, periods),
        "rule": rng.choice(["proportional", "premium", "slope"]),
        "slope": rng.choice([0, 0.05, 0.46, 2.4]),
        "schedule": rng.uniform(0, 25, periods),
        "values": rng.normal(0, 50, outcomes),
        "weights": rng.dirichlet(np.ones(outcomes)),
        "energy": float(rng.integers(1, 30 * periods)),
        "max_energy": float(rng.integers(15, 50)),
        "linear": float(rng.choice([0, 40, 300])),
        "quadratic": float(rng.choice([0, 0.05, 1])),
    }


def curved(seed, periods=3, outcomes=3):
    """A random problem under a price curve with steep and flat stretches, so g is not convex."""
    rng = np.random.default_rng([seed, 1])
    corners = np.sort(rng.choice(np.arange(-80, 81), rng.integers(3, 9), replace=False))
    spreads = rng.exponential(50, len(corners)).cumsum()
    points = np.column_stack([corners, spreads - np.median(spreads)])
    changes = {"rule": "curve", "points": points, "dual": seed % 3 == 0}
    return generated(seed, periods, outcomes) | changes


def price(problem, period, net_imbalance):
    day_ahead = problem["da_price"][period]
    if problem["rule"] == "curve":
        return day_ahead + np.interp(net_imbalance, *problem["points"].T)
    if problem["rule"] == "slope":
        return day_ahead + problem["slope"] * net_imbalance
    premium = abs(day_ahead) * net_imbalance / problem["da_volume"][period]
    return premium if problem["rule"] == "premium" else day_ahead + premium


def bill(problem, period, imbalance, energy):
    deviation = energy - problem["schedule"][period]
    paid = price(problem, period, imbalance + deviation)
    if problem.get("dual"):
        day_ahead = problem["da_price"][period]
        helps = np.sign(deviation) * (imbalance + deviation) < -1e-9
        worse = np.where(deviation > 0, np.maximum(paid, day_ahead), np.minimum(paid, day_ahead))
        paid = np.where(helps, day_ahead, worse)
    return paid * deviation


def curve_of(problem, period):
    day_ahead = problem["da_price"][period]
    helping_price = day_ahead if problem.get("dual") else None
    if problem["rule"] == "curve":
        return PriceCurve(day_ahead, points=problem["points"], helping_price=helping_price)
    zero, one = price(problem, period, 0), price(problem, period, 1)
    return PriceCurve(zero, one - zero, helping_price=helping_price)


def shortfall(problem, unmet):
    unmet = np.maximum(unmet, 0)
    return problem["linear"] * unmet + problem["quadratic"] * unmet**2


def horizon(problem):
    return range(len(problem["schedule"]))


def window_of(problem, **more):
    return Window(
        times=tuple(
            datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=i) for i in horizon(problem)
        ),
        energy=problem["energy"],
        max_energy=problem["max_energy"],
        schedule=np.array(problem["schedule"]),
        da_price=np.array(problem["da_price"]),
        da_volume=np.array(problem["da_volume"]),
        price_curves=tuple(curve_of(problem, i) for i in horizon(problem)),
        published=len(problem["schedule"]),
        shortfall=Shortfall(problem["linear"], problem["quadratic"]),
        belief=Belief(problem["values"], problem["weights"]),
        rng=np.random.default_rng(0),
        **more,
    )


def observe(window, period, remaining, imbalance):
    return Observation(
        time=window.times[period],
        remaining=remaining,
        scheduled=window.schedule[period],
        max_energy=window.max_energy,
        periods_left=len(window) - period,
        da_price=window.da_price[period],
        da_volume=window.da_volume[period],
        imbalance=imbalance,
        price_curve=window.price_curves[period],
        window=window,
    )


def expected_cost(problem, agent):
    """The agent's exact expected cost, over every path of imbalances."""
    window = window_of(problem)
    agent.plan(window)

    def from_period(period, remaining):
        if period == len(window):
            return shortfall(problem, remaining)
        cost = 0.0
        for imbalance, weight in zip(problem["values"], problem["weights"], strict=True):
            energy = agent.act(observe(window, period, remaining, imbalance))
            assert 0 <= energy <= min(remaining, problem["max_energy"])
            later = from_period(period + 1, remaining - energy)
            cost += weight * (bill(problem, period, imbalance, energy) + later)
        return cost

    return from_period(0, problem["energy"])


def tree_optimum(problem):
    """One quadratic program with a decision at every node of the scenario tree."""
    outcomes, periods = range(len(problem["values"])), len(problem["schedule"])
    nodes = [node for i in range(periods) for node in itertools.product(outcomes, repeat=i + 1)]
    odds = np.array([np.prod(np.take(problem["weights"], node)) for node in nodes])
    leaves = [index for index, node in enumerate(nodes) if len(node) == periods]
    paths = np.array([[nodes[j][: len(node)] == node for node in nodes] for j in leaves], float)
    g = np.array(
        [
            np.polyfit(at := np.arange(3.0), bill(problem, len(node) - 1, m, at), 2)
            for node in nodes
            for m in [problem["values"][node[-1]]]
        ]
    ).T

    def cost(energy):
        unmet = problem["energy"] - paths @ energy
        final = problem["linear"] * unmet + problem["quadratic"] * unmet**2
        final_slope = problem["linear"] + 2 * problem["quadratic"] * unmet
        return (
            odds @ np.polyval(g, energy) + odds[leaves] @ final,
            odds * (2 * g[0] * energy + g[1]) - (odds[leaves] * final_slope) @ paths,
        )

    solved = minimize(
        cost,
        np.zeros(len(nodes)),
        jac=True,
        method="SLSQP",
        bounds=[(0, problem["max_energy"])] * len(nodes),
        constraints={
            "type": "ineq",
            "fun": lambda energy: problem["energy"] - paths @ energy,
            "jac": lambda energy: -paths,
        },
        options={"ftol": 1e-12, "maxiter": 2000},
    )
    return solved.fun


def grid_values(problem, step):
    """Dynamic programming on a grid: the grid, and the expected cost from each period on."""
    grid = np.arange(round(problem["energy"] / step) + 1) * step
    moves = np.arange(round(problem["max_energy"] / step) + 1)
    rest = np.arange(len(grid))[:, None] - moves
    costs = [shortfall(problem, grid)]
    for period in reversed(horizon(problem)):
        later = np.where(rest >= 0, costs[0][rest.clip(0)], np.inf)
        best = [(bill(problem, period, m, moves * step) + later).min(1) for m in problem["values"]]
        costs.insert(0, np.dot(problem["weights"], best))
    return grid, costs


def constraint_grid(problem, step):
    """Every (s, P) on a grid with 0 ≤ s ≤ E and 0 ≤ P ≤ min(U, s), and each period's mean bill."""
    s, p = np.meshgrid(
        *(np.arange(round(problem[key] / step) + 1) * step for key in ("energy", "max_energy"))
    )
    s, p = s[p <= s], p[p <= s]
    bills = [
        np.dot(problem["weights"], [bill(problem, i, m, p) for m in problem["values"]])
        for i in horizon(problem)
    ]
    return s, p, bills


def grid_lp_objective(problem, step):
    """The paper's (14) with a row for every grid point, and every coefficient free."""
    s, p, bills = constraint_grid(problem, step)
    periods, scale = len(bills), problem["energy"]
    now, later = (np.vander(x / scale, 3, increasing=True) for x in (s, s - p))
    rows = np.zeros((periods, len(s), periods + 1, 3))
    for i in range(periods):
        rows[i, :, i], rows[i, :, i + 1] = now, -later
    bills[-1] = bills[-1] + shortfall(problem, s - p)
    solved = linprog(
        -np.eye(periods)[0].repeat(3),
        A_ub=rows[:, :, :-1].reshape(-1, 3 * periods),
        b_ub=np.concatenate(bills),
        bounds=(None, None),
    )
    assert solved.success
    return -solved.fun
