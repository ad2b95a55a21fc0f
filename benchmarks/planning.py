"""The time of one plan: beside a yardstick, and against the number of periods."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from unittest.mock import patch

import numpy as np
import planning_yardsticks as yardsticks
from marketsim.agents._solvers import sharing
from marketsim.agents._solvers.row_generation import algorithm
from marketsim.agents.bi import BI
from marketsim.agents.passive import Passive
from marketsim.agents.qarg import QARG
from marketsim.agents.qarg_stochastic import StochasticQARG

import marketsim

HORIZONS = (10, 20, 40, 96)
DAYS = 10
QARG_DAYS = 5
FEW_KNOTS = 16

Planner = Callable[[marketsim.Window], object]


def windows(periods: int) -> list[marketsim.Window]:
    """Return the windows of the `realistic` load, lengthened or shortened in 15-minute steps."""
    seen = []

    class Collector(Passive):
        def plan(self, window: marketsim.Window) -> None:
            seen.append(window)

    changes = {
        "clock.days": DAYS,
        "clock.step_minutes": 15,
        "loads.fleet.window": ["00:00", f"{periods // 4}:{periods % 4 * 15:02}"],
        "loads.fleet.max_power": 200,
        "loads.fleet.energy": 15 * periods,
    }
    marketsim.run(marketsim.load_scenario("realistic", changes), agent=Collector)
    return seen


def planner(kind: type[marketsim.Agent], **params: object) -> Planner:
    return lambda window: kind(**params).plan(window)


def qarg_afresh(window: marketsim.Window) -> object:
    with patch.object(algorithm, "MasterProblem", yardsticks.MasterAfresh):
        return QARG().plan(window)


def milliseconds(
    cases: Mapping[object, tuple[Planner, Sequence[marketsim.Window]]], repeats: int
) -> dict[object, float]:
    """Return each case's processor time for a plan: the mean over days of the best repeat.

    The cases take turns, so that a change in the machine's speed affects all of them. Each plans
    for its days in a row, as in a run, and starts with no plan in the store.
    """
    times = {name: np.zeros((repeats, len(days))) for name, (_, days) in cases.items()}
    for repeat in range(repeats):
        for name, (plan, days) in cases.items():
            with patch.object(sharing, "STORE", sharing.Store(sharing.CAPACITY)):
                for day, window in enumerate(days):
                    start = time.process_time()
                    plan(window)
                    times[name][repeat, day] = time.process_time() - start
    return {name: 1e3 * each.min(axis=0).mean() for name, each in times.items()}


def growth(times: Sequence[float]) -> float:
    """Return the power of the horizon that fits the times best."""
    return np.polyfit(np.log(HORIZONS), np.log(times), 1)[0]


def bi_beside_the_grid(days: Sequence[marketsim.Window]) -> None:
    grids = {
        "in one array": yardsticks.dynamic_programming,
        "action by action": partial(
            yardsticks.dynamic_programming, minimise=yardsticks.action_by_action
        ),
    }
    settings = {"BI()": {}, "BI(bounds=False)": {"bounds": False}}
    settings[f"BI(knots={FEW_KNOTS})"] = {"knots": FEW_KNOTS}
    planners = grids | {name: planner(BI, **params) for name, params in settings.items()}
    times = milliseconds({name: (plan, days) for name, plan in planners.items()}, repeats=7)
    lower, upper = np.transpose([yardsticks.certified_optimum(day) for day in days])
    costs = {name: [plan(day) for day in days] for name, plan in grids.items()}
    for name, params in settings.items():
        costs[name] = [yardsticks.cost_of_following(day, BI(**params)) for day in days]

    fastest = min(times[name] for name in grids)
    print("\n1. One BI plan of 10 periods, beside NumPy dynamic programming on a 0.5 MWh grid")
    print("   Target: 50 times faster, and no less accurate")
    print(f"   {'':24}{'ms':>8}{'times faster':>14}{'EUR above the optimum: mean, most':>36}")
    for name in planners:
        above, label = costs[name] - lower, f"grid, {name}" if name in grids else name
        row = f"{label:24}{times[name]:8.2f}{fastest / times[name]:14.1f}"
        print(f"   {row}{above.mean():28.5f}{above.max():8.5f}")
    print(f"   The optimum is certified to within {np.max(upper - lower):.5f} EUR.")


def main() -> None:
    days = {periods: windows(periods) for periods in HORIZONS}
    few = {periods: each[:QARG_DAYS] for periods, each in days.items()}
    for plan in (planner(BI), planner(QARG), qarg_afresh):
        milliseconds({"loading": (plan, few[10][:1])}, repeats=1)
    print("A 64-point belief, with 15 MWh needed and 50 possible per period")
    print(f"Processor time, as a mean over {DAYS} days for BI and {QARG_DAYS} for QARG")
    bi_beside_the_grid(days[10])

    bi = milliseconds({periods: (planner(BI), days[periods]) for periods in HORIZONS}, repeats=7)
    print("\n2. BI from 10 to 96 periods\n   Target: at most 15 times the time")
    print(f"   {bi[10]:.2f} ms to {bi[96]:.2f} ms: {bi[96] / bi[10]:.1f} times")

    print("\n3. QARG, beside the same row generation with each LP solved afresh by linprog")
    print("   Target: 5 times faster")
    qarg = {}
    for periods in HORIZONS:
        cases = {"warm": (planner(QARG), few[periods])}
        if periods in (10, 40):
            cases["afresh"] = qarg_afresh, few[periods]
        times = milliseconds(cases, repeats=3 if periods == 10 else 1)
        qarg[periods] = warm = times["warm"]
        if afresh := times.get("afresh"):
            print(f"   {periods} periods: {warm:.0f} ms beside {afresh:.0f}, ", end="")
            print(f"{afresh / warm:.1f} times faster")

    stochastic = milliseconds({n: (planner(StochasticQARG), few[n]) for n in HORIZONS}, repeats=1)
    print(f"\n{'ms by periods':16}{''.join(f'{n:9}' for n in HORIZONS)}  power of the horizon")
    for name, times in (("bi", bi), ("qarg", qarg), ("qarg-stochastic", stochastic)):
        row = "".join(f"{each:9.2f}" for each in times.values())
        print(f"{name:16}{row}{growth(list(times.values())):22.2f}")


if __name__ == "__main__":
    main()
