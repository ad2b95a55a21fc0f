"""Past real-time prices and forecasts: agents get each as soon as it is public."""

import numpy as np
import pandas as pd
import pytest
from small_markets import market, only, series, spy_on

import marketsim
from marketsim import Auction, InputError, Observation, Window

ALL_DAY = {"window": ["00:00", "24:00"]}
REPLAY = {"real_time": {"rule": "replay", "slope": 0.5}}


def numbered(**options):
    return series(**options).assign(
        rt_price=lambda table: 1.0 * table.index, wind=lambda t: t.index
    )


@pytest.mark.parametrize("lag", [0, 1, 3, 30])
def test_recorded_prices_are_shown_as_late_as_the_signal(lag):
    data, signal = numbered(), {"kind": "lagged", "periods": lag}
    _, handed = spy_on(market(REPLAY, data, signal=signal, **ALL_DAY), bid=lambda auction: None)
    seen = [obs.latest.rt_price for obs in only(Observation, handed)]
    assert seen == pytest.approx(np.arange(48, 120) - (lag or 1))
    history, known = only(Window, handed)[1].history, data[: 73 - (lag or 1)]
    for name in ("da_price", "imbalance", "rt_price"):
        np.testing.assert_allclose(getattr(history, name), known[name])
    explained = known.da_price + 0.5 * known.imbalance
    np.testing.assert_allclose(history.residual, known.rt_price - explained, atol=1e-9)
    rows = only(Auction, handed)[2].past_rt_prices  # on the second day, for the third
    np.testing.assert_allclose(rows, np.arange(len(known) // 24 * 24).reshape(-1, 24))


@pytest.mark.parametrize(("lag", "first"), [(0, 4), (1, 4), (2, 5), (6, 9)])
def test_a_settlement_periods_price_waits_until_all_of_it_has_been_shown(lag, first):
    changes = {"clock.step_minutes": 15, "real_time.settlement_minutes": 60}
    signal = {"kind": "lagged", "periods": lag}
    result, handed = spy_on(market(changes, series(step=15), signal=signal, **ALL_DAY))
    seen = [obs.latest.rt_price for obs in only(Observation, handed)]
    assert seen == [None] * first + list(result.periods.rt_price[: len(seen) - first])
    assert len(only(Window, handed)[1].history) == (96 - first + 4) // 4 * 4


def test_the_history_is_the_last_28_days():
    changes = {"clock.days": 60, "clock.start": "2024-09-01"}
    signal = {"kind": "lagged", "periods": 1000}
    result, handed = spy_on(market(changes, series("2024-09-01", 60), **ALL_DAY))
    prices = result.periods.rt_price
    assert list(only(Window, handed)[-1].history.rt_price) == list(prices[-29 * 24 - 1 : -24])
    _, handed = spy_on(market(changes, series("2024-09-01", 60), signal=signal, **ALL_DAY))
    assert only(Observation, handed)[-1].latest.rt_price == prices.iloc[-1001]


@pytest.mark.parametrize(
    ("when", "at_the_gate", "at_five"),
    [
        ({"known_at": "12:00"}, 24, 24),
        ({"known_at": "12:01"}, 0, 24),
        ({"lead_minutes": 0}, 0, 6),
        ({"lead_minutes": 150}, 0, 8),
        ({"lead_minutes": 14 * 60}, 3, 20),
    ],
)
def test_a_forecast_is_shown_from_the_time_that_it_is_known(when, at_the_gate, at_five):
    scenario = market({"forecasts": [{"column": "wind", **when}]}, numbered(), **ALL_DAY)
    result, handed = spy_on(scenario, bid=lambda auction: None)
    for shown, known in (
        (only(Auction, handed)[0].window.forecasts, at_the_gate),
        (only(Observation, handed)[5].latest.forecasts, at_five),
    ):
        np.testing.assert_equal(shown["wind"], [*range(48, 48 + known), *[np.nan] * (24 - known)])
    assert not [note for note in result.notes if "outcome" in note]


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        (
            {"forecasts": [{"column": "rt_price", "known_at": "10:00"}]},
            "forecasts names 'rt_price'",
        ),
        (
            {"forecasts": [{"column": "copy", "lead_minutes": 60}]},
            "'copy', which is a copy of imbalance",
        ),
        ({"loads.fleet.tariff.import.column": "da_price"}, "fleet.tariff.import names 'da_price'"),
    ],
)
def test_an_outcome_that_is_shown_in_advance_gets_a_note(changes, note):
    result = marketsim.run(market(changes, numbered().assign(copy=lambda it: it.imbalance)))
    assert pd.Series(result.notes).str.contains(note).sum() == 1


@pytest.mark.parametrize(
    ("forecasts", "error"),
    [
        ([{"column": "wind"}], "say when the forecast is known"),
        ([{"column": "wind", "known_at": "10:00", "lead_minutes": 5}], "Give one of them"),
        ([{"column": "wind", "lead_minutes": 5}] * 2, "forecasts: 'wind' is given twice"),
        ([{"column": "sun", "lead_minutes": 5}], "forecasts names it"),
        ({"column": "wind", "lead_minutes": 5}, r"Head each forecast with \[\[forecasts\]\]"),
    ],
)
def test_a_faulty_forecast_gets_an_error(forecasts, error):
    with pytest.raises(InputError, match=error):
        marketsim.run(market({"forecasts": forecasts}, numbered()))


def test_a_forecast_is_changed_by_its_column():
    changes = {"forecasts": [{"column": "wind", "lead_minutes": 5}]}
    scenario = market(changes | {"forecasts.wind.lead_minutes": 60})
    assert scenario.forecasts[0].lead_minutes == 60
