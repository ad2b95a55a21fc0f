import numpy as np
import pandas as pd
import pytest
from small_markets import market, only, series, spy_on

import marketsim
from marketsim import Window


def beliefs(scenario):
    result, handed = spy_on(scenario)
    return [window.belief for window in only(Window, handed)], " ".join(result.notes)


def test_a_belief_is_all_periods_of_the_previous_days():
    data = series()
    found, notes = beliefs(market(data=data))
    for day, belief in enumerate(found):
        history = data.imbalance[24 * day : 24 * (day + 2)]
        assert belief.values.tolist() == sorted(set(history))
        assert belief.mean == pytest.approx(history.mean())
    assert not notes


def test_a_long_history_is_cut_into_slices_that_keep_its_mean():
    data = series().assign(imbalance=np.arange(144.0))
    (belief, *_), _ = beliefs(market(data=data, belief={"history_days": 2, "points": 4}))
    assert belief.values.tolist() == [5.5, 17.5, 29.5, 41.5]
    (belief, *_), _ = beliefs(market(data=data, belief={"history_days": 2, "points": 7}))
    assert belief.mean == pytest.approx(23.5)


def test_short_history_is_used_and_said():
    data = series()
    found, notes = beliefs(market(data=data, belief={}))
    assert found[2].mean == pytest.approx(data.imbalance[:96].mean())
    assert "has 48 of the 672 periods in the 28 days before 2024-07-01" in notes


def test_without_history_the_first_day_expects_no_imbalance():
    found, notes = beliefs(market(data=series("2024-07-01"), agent="bi"))
    assert found[0].values.tolist() == [0]
    assert found[1].mean == pytest.approx(series("2024-07-01").imbalance[:24].mean())
    assert "expects no imbalance on the first day" in notes


def test_holes_and_duplicates_in_the_history_are_left_out():
    data = series()
    data.loc[5, "imbalance"] = np.nan
    damaged = pd.concat([data.drop(index=3), data.loc[[7]].assign(imbalance=999)])
    found, notes = beliefs(market(data=damaged))
    assert found[0].mean == pytest.approx(data.imbalance[:48].drop([3, 5, 7]).mean())
    assert "45 of the 48" in notes


@pytest.mark.parametrize(("earlier", "step"), [(60, 15), (15, 60)])
def test_history_at_another_step_is_not_mistaken_for_this_one(earlier, step):
    data = pd.concat([series(days=2, step=earlier), series("2024-07-01", step=step)])
    found, _ = beliefs(market({"clock.step_minutes": step}, data))
    assert found[0].values.tolist() == [0]


def test_a_model_draws_its_own_history():
    data = series("2024-07-01").drop(columns="imbalance")
    found, notes = beliefs(market({"imbalance": {"std": 20, "mean": 100}}, data, belief={}))
    assert len(found[0].values) == 64
    assert found[0].mean == pytest.approx(100, abs=3)
    assert not notes


def test_a_given_belief_is_normalised():
    (belief, *_), _ = beliefs(market(belief={"values": [-10, 50], "weights": [3, 1]}))
    assert (belief.weights.tolist(), belief.mean) == ([0.75, 0.25], 5)
    with pytest.raises(ValueError, match="one weight for each"):
        marketsim.Belief([1, 2], [1])
