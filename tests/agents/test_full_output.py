"""When a renewable that nobody optimises holds back."""

import pytest
from lone_units import WIND, alone
from small_markets import account, flat

import marketsim


@pytest.mark.parametrize(
    ("forecast", "price", "keys"),
    [(0.0, -200, {}), (0.01, -200, {}), (0.01, 10, {"tariff": {"export": 30}})],
)
def test_full_output_delivers_nothing_at_a_price_below_its_cost(forecast, price, keys):
    data = flat(price=price).assign(forecast=forecast, output=0.5)
    columns = {"forecast": {"column": "forecast"}, "output": {"column": "output"}}
    rows = account(marketsim.run(alone("renewables", WIND | columns | keys, data)), "wind")
    assert rows.metered.abs().sum() == rows.da_bill.sum() == rows.rt_bill.sum() == 0
