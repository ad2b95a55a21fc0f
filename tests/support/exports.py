"""Each publisher's layout, written from values that are known. The values are made up."""

from pathlib import Path

import numpy as np
import pandas as pd

import marketsim

CET = "Europe/Brussels"
COLUMNS = ["da_price", "da_volume", "imbalance", "rt_price"]


def truth(start="2024-01-01", end="2025-01-01", step=60, zone=CET, seed=0):
    """A market in our units and sign, indexed by the local start of each period."""
    time = pd.date_range(start, end, freq=f"{step}min", tz=zone, inclusive="left", name="time")
    rng, hours = np.random.default_rng(seed), step / 60
    some = rng.random((2, len(time))) > 0.1
    return pd.DataFrame(
        {
            "da_price": rng.normal(60, 50, len(time)).round(2) * some[0],
            "da_volume": rng.integers(900, 12_000, len(time)) * hours,
            "imbalance": rng.integers(-300, 300, len(time)) * hours * some[1],
            "rt_price": rng.normal(60, 150, len(time)).round(2),
        },
        index=time,
    )


def autumn(**options):
    return truth("2024-10-26", "2024-10-29", **options)


def imported(*sources, **options):
    return marketsim.import_data(sources, **options)


def assert_same(result, expected, columns=None):
    columns = columns or list(expected)
    assert list(result.data) == ["time", *columns]
    assert result.data.time.tolist() == expected.index.tolist()
    np.testing.assert_allclose(result.data[columns], expected[columns], rtol=1e-12, atol=1e-9)


def write(content, name="export.csv", **options):
    """Write a table or a text, and return the file's name."""
    if not isinstance(content, str | bytes):
        content = pd.DataFrame(content).to_csv(index=False, lineterminator="\n", **options)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def _step(data):
    return data.index[1] - data.index[0]


def _plain(data):
    """Return the columns as arrays, with energy also as power."""
    hours = _step(data) / pd.Timedelta("1h")
    power = {"load": data.da_volume / hours, "deficit": data.imbalance / hours}
    return data.assign(**power, up=power["deficit"].clip(lower=0) + 7).reset_index(drop=True)


def _on_the_wall(data, zone):
    """Return the wall clock and the values, with empty rows for the hour that spring skips."""
    wall = data.index.tz_convert(zone).tz_localize(None)
    every = pd.date_range(wall[0], wall[-1], freq=_step(data))
    rows = pd.concat(
        [_plain(data).assign(wall=wall), pd.DataFrame({"wall": every.difference(wall)})]
    )
    rows = rows.iloc[np.argsort(rows.wall.dt.floor("h").to_numpy(), kind="stable")]
    return rows.reset_index(drop=True)


def _legacy(data, title, columns):
    rows = _on_the_wall(data, CET)
    hours = [f"{hour:02}\u00a0-\u00a0{(hour + 1) % 24:02}" for hour in rows.wall.dt.hour]
    table = pd.DataFrame({"": rows.wall.dt.strftime("%d-%m-%Y"), "Hours": hours, **columns(rows)})
    return f"{title}\nData was last updated 01-01-2025\n" + table.to_csv(index=False, decimal=",")


def legacy_prices(data):
    def columns(rows):
        return {"SYS": rows.rt_price, "FI": rows.rt_price, "Oslo": rows.da_price, "LT": rows.load}

    return _legacy(data, "\ufeffElspot Prices in EUR/MWh", columns)


def legacy_volumes(data):
    def columns(rows):
        return {"NO1 Buy": rows.da_volume, "NO1 Sell": rows.up, "FI Buy": rows.up, "FI Sell": 1}

    return _legacy(data, "Elspot volumes in MWh", columns).replace(",,,,1\n", ",,,,\n")


def legacy_regulation(data):
    """A web page whose zones each span two columns."""
    rows = _on_the_wall(data, CET)
    top = "<tr><td colspan=6>Regulating volumes in MWh</td></tr><tr><td></td><td></td>"
    top += '<td colspan="2">FI</td><td colspan="2">NO1</td></tr>\n<tr><td></td><td>Hours</td>'
    top += "<td>Up</td><td>Down</td>" * 2 + "</tr>"
    lines = [
        f"<tr><td>{row.wall:%d-%m-%Y}<td>{row.wall:%H}&nbsp;-&nbsp;{(row.wall.hour + 1) % 24:02}"
        f"<td>{row.load}<td>{row.up}<td>{row.up}<td>{row.deficit - row.up}</tr>".replace("nan", "")
        for row in rows.itertuples()
    ]
    return f"\n<html><body><table>{top}{''.join(lines)}</table></body></html>"


def portal(data, clock="CET", zone=CET, currency="EUR"):
    rows, local = _plain(data), data.index.tz_convert(zone)
    table = {
        f"Delivery Start ({clock})": local.strftime("%d.%m.%Y %H:%M:%S"),
        f"Delivery End ({clock})": (local + _step(data)).strftime("%d.%m.%Y %H:%M:%S"),
        f"SE3 Price ({currency})": rows.rt_price,
        f"NO1 Down Price ({currency})": rows.up,
        f"NO1 Price ({currency})": rows.da_price,
        "NO1 Accepted Up Volume (MW)": rows.load,
        "SE3 Activated Down Volume (MW)": 1,
        "NO1 Activated Down Volume (MW)": rows.up - rows.deficit,
        "NO1 Activated Up Volume (MW)": rows.up,
        f"NO1 Imbalance Price ({currency})": rows.rt_price,
    }
    return pd.DataFrame(table).to_csv(index=False, sep=";")


def _entsoe_old(data, heading, zone, columns):
    rows, layout = _on_the_wall(data, zone), "%d.%m.%Y %H:%M"
    spans = rows.wall.dt.strftime(layout) + " - " + (rows.wall + _step(data)).dt.strftime(layout)
    return pd.DataFrame({heading: spans, **columns(rows)}).to_csv(index=False, quoting=1)


def entsoe_old_prices(data, clock="CET/CEST", zone=CET):
    def columns(rows):
        return {"Day-ahead Price [Currency/MWh]": rows.da_price, "Currency": "EUR", "BZN|NO1": ""}

    return _entsoe_old(data, f"MTU ({clock})", zone, columns)


def entsoe_old_load(data, clock="CET/CEST", zone=CET, area="BZN|NO1"):
    def columns(rows):
        return {
            f"Day-ahead Total Load Forecast [MW] - {area}": rows.load,
            f"Actual Total Load [MW] - {area}": rows.load + 4,
        }

    return _entsoe_old(data, f"Time ({clock})", zone, columns)


def _situation(imbalance):
    return np.sign(imbalance).map({1: "Deficit", -1: "Surplus", 0: "Balanced"})


def entsoe_old_imbalance(data):
    def columns(rows):
        return {
            "+ Imbalance Price [EUR/MWh] - IPA|NO1": rows.rt_price,
            "+ Scarcity [EUR/MWh] - IPA|NO1": "",
            "- Imbalance Price [EUR/MWh] - IPA|NO1": rows.rt_price,
            "Currency": "EUR",
            "Total Imbalance [MWh] - IBA|NO1": rows.imbalance.abs(),
            "Situation": _situation(rows.imbalance),
        }

    return _entsoe_old(data, "Imbalance settlement period (CET/CEST)", CET, columns)


def _entsoe_new(data, heading, columns):
    def spell(times):
        repeated = times.tz_localize(None).tz_localize(CET, ambiguous="NaT").isna()
        plain = times.strftime("%d/%m/%Y %H:%M:%S")
        return plain.where(~repeated, plain + times.strftime(" (%Z)"))

    local = data.index.tz_convert(CET)
    spans = spell(local) + " - " + spell(local + _step(data))
    return pd.DataFrame({f"{heading} (CET/CEST)": spans, "Area": "BZN|NO1", **columns})


def entsoe_new_prices(data):
    rows = _plain(data)
    auctions = [
        _entsoe_new(data, "MTU", {"Sequence": name, "Day-ahead Price (EUR/MWh)": price})
        for name, price in (
            ("Sequence Sequence 2", rows.up),
            ("Sequence Sequence 1", rows.da_price),
        )
    ]
    return pd.concat(auctions).sort_index(kind="stable").to_csv(index=False, quoting=1)


def entsoe_new_others(data):
    rows = _plain(data)
    columns = {
        "Actual Total Load (MW)": rows.load + 4,
        "Day-ahead Total Load Forecast (MW)": rows.load,
        "Total Imbalance (MWh)": rows.imbalance.abs(),
        "Situation": _situation(rows.imbalance),
        "+Imbalance Price (EUR/MWh)": rows.rt_price,
        "-Imbalance Price (EUR/MWh)": rows.rt_price,
    }
    return _entsoe_new(data, "ISP", columns).to_csv(index=False, quoting=1)


def _energinet(data, word, columns):
    times = {
        f"{word}{name}": data.index.tz_convert(zone).strftime("%Y-%m-%d %H:%M:%S")
        for name, zone in (("UTC", "UTC"), ("DK", CET))
    }
    own = pd.DataFrame({**times, "PriceArea": "DK1", **columns})
    other = own.assign(PriceArea="DK2", **dict.fromkeys(columns, 1.0))
    both = pd.concat([own, other]).sort_index(kind="stable")[::-1]
    return both.to_csv(index=False, sep=";", decimal=",", float_format="%.6f")


def energinet_hourly(data):
    rows = _plain(data)
    columns = {
        "SpotPriceDKK": rows.da_price * 7.5,
        "SpotPriceEUR": rows.da_price.astype("float32").astype(float),
        "mFRRUpActBal": rows.up,
        "mFRRDownActBal": rows.up - rows.imbalance,
        "ImbalanceMWh": rows.load,
        "ImbalancePriceEUR": rows.rt_price,
        "ImbalancePriceDKK": rows.rt_price * 7.5,
    }
    return _energinet(data, "Hour", columns)


def energinet_prices(data):
    return _energinet(data, "Time", {"DayAheadPriceEUR": _plain(data).da_price})


def energinet_imbalance(data):
    rows = _plain(data)
    columns = {
        "SatisfiedDemand": rows.deficit,
        "ImbalancePriceEUR": rows.rt_price,
        "SpotPriceEUR": rows.da_price,
    }
    return _energinet(data, "Time", columns)


def elia(data):
    rows = _plain(data)
    table = {
        "DateTime": [time.isoformat() for time in data.index],
        "Resolution code": "PT15M",
        "Net regulation volume": rows.up,
        "System imbalance": -rows.deficit,
        "Positive imbalance price": rows.rt_price,
        "Negative imbalance price": rows.rt_price,
    }
    return pd.DataFrame(table)[::-1].to_csv(index=False, sep=";")


def elia_by_field_name(data):
    rows = _plain(data)
    table = {
        "datetime": [time.isoformat() for time in data.index.tz_convert("UTC")],
        "resolutioncode": "PT15M",
        "totalload": rows.load + 4,
        "dayaheadforecast": rows.load,
        "systemimbalance": -rows.deficit,
        "imbalanceprice": rows.rt_price,
    }
    return pd.DataFrame(table).to_csv(index=False, sep=";")


def elexon(data):
    rows, dates = _plain(data), data.index.tz_convert("Europe/London").strftime("%d/%m/%Y")
    table = {
        "Settlement Date": dates,
        "Settlement Period": rows.groupby(dates.to_numpy()).cumcount() + 1,
        "System Sell Price(GBP/MWh)": rows.rt_price,
        "System Buy Price(GBP/MWh)": rows.rt_price,
        "Net Imbalance Volume(MWh)": rows.imbalance,
    }
    return pd.DataFrame(table).to_csv(index=False)


def fingrid(data):
    rows, utc, layout = _plain(data), data.index.tz_convert("UTC"), "%Y-%m-%dT%H:%M:%S.000Z"
    times = {"startTime": utc.strftime(layout), "endTime": (utc + _step(data)).strftime(layout)}
    datasets = {124: rows.load, 75: rows.up, 319: rows.rt_price}
    tables = [
        pd.DataFrame({"datasetId": key, **times, "value": it}) for key, it in datasets.items()
    ]
    return pd.concat(tables)[::-1].to_csv(index=False, sep=";")


def esett(data):
    layout, price = "%d.%m.%Y/%H:%M", _plain(data).rt_price
    times = {
        "Date/Time CET/CEST": data.index.tz_convert(CET).strftime(layout),
        "Date/Time UTC": data.index.tz_convert("UTC").strftime(layout),
    }
    sides = ["Imbalance Purchase Price [EUR/MWh]", "Imbalance Sales Price [EUR/MWh]"]
    tables = [
        pd.DataFrame({**times, "MBA": zone, **dict.fromkeys(sides, own)})
        for zone, own in (("SE4", price + 1), ("SE3", price))
    ]
    return "\ufeff" + pd.concat(tables).to_csv(index=False, sep=";", decimal=",")
