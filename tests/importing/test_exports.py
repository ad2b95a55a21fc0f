"""The known exports, against the values that they were written from."""

import io
from functools import partial

import exports
import numpy as np
import pandas as pd
import pytest
from exports import assert_same, autumn, imported, truth, write
from small_markets import slow

import marketsim
from marketsim import InputError

BALANCE = ["imbalance", "rt_price"]
HELSINKI = {"zone": "Europe/Helsinki"}
LAYOUTS = {
    "legacy prices": (exports.legacy_prices, "NO1", 60, ["da_price"]),
    "legacy volumes": (exports.legacy_volumes, "NO1", 60, ["da_volume"]),
    "legacy regulation": (exports.legacy_regulation, "NO1", 60, ["imbalance"]),
    "portal": (exports.portal, "NO1", 15, ["da_price", *BALANCE]),
    "portal in EET": (
        partial(exports.portal, clock="EET", **HELSINKI),
        "NO1",
        60,
        ["da_price", *BALANCE],
    ),
    "old prices": (exports.entsoe_old_prices, "NO1", 60, ["da_price"]),
    "old prices in UTC": (
        partial(exports.entsoe_old_prices, clock="UTC", zone="UTC"),
        "NO1",
        60,
        ["da_price"],
    ),
    "old load": (
        partial(exports.entsoe_old_load, area="Netherlands (NL)"),
        "NL",
        15,
        ["da_volume"],
    ),
    "old load in EET": (
        partial(exports.entsoe_old_load, clock="EET/EEST", **HELSINKI),
        "NO1",
        30,
        ["da_volume"],
    ),
    "old imbalance": (exports.entsoe_old_imbalance, "NO1", 15, BALANCE),
    "new prices": (exports.entsoe_new_prices, "NO1", 15, ["da_price"]),
    "new load and imbalance": (exports.entsoe_new_others, "NO1", 15, ["da_volume", *BALANCE]),
    "energinet hourly": (exports.energinet_hourly, "DK1", 60, ["da_price", *BALANCE]),
    "energinet prices": (exports.energinet_prices, "DK1", 15, ["da_price"]),
    "energinet imbalance": (exports.energinet_imbalance, "DK1", 15, ["da_price", *BALANCE]),
    "elia": (exports.elia, "BE", 15, BALANCE),
    "elia by field name": (exports.elia_by_field_name, "BE", 15, ["da_volume", *BALANCE]),
    "elexon": (exports.elexon, "GB", 30, BALANCE),
    "fingrid": (exports.fingrid, "FI", 15, ["da_volume", "rt_price"]),
    "esett": (exports.esett, "SE3", 15, ["rt_price"]),
}


def market(layout, start, end):
    _, zone, step, _ = LAYOUTS[layout]
    return truth(start, end, step, "Europe/London" if zone == "GB" else exports.CET)


@pytest.mark.parametrize("layout", [*list(LAYOUTS)[::2], *slow(*list(LAYOUTS)[1::2])])
def test_an_export_is_exact_through_both_changes_of_the_clocks(layout):
    export, zone, _, columns = LAYOUTS[layout]
    data = market(layout, "2024-10-25", "2025-04-01")
    assert_same(imported(write(export(data)), zone=zone), data, columns)


def resaved(text, change):
    """Open a text as a table of texts, and let `change` save it."""
    text = text.removeprefix("\ufeff")
    delimiter = ";" if text.count(";") > text.count(",") / 2 else ","
    options = {"header": None, "names": range(12), "dtype": str, "keep_default_na": False}
    table = pd.read_csv(io.StringIO(text), sep=delimiter, **options)
    return change(table.loc[:, (table != "").any()])


def workbook(table):
    table.to_excel(file := io.BytesIO(), header=False, index=False)
    return file.getvalue()


def text_of(table, **options):
    return table.to_csv(header=False, index=False, **options)


RESAVED = {
    "utf-16 with tabs": lambda table: text_of(table, sep="\t").encode("utf-16"),
    "a code page": lambda table: text_of(table, sep=";").encode("cp850"),
    "capitals": lambda table: text_of(table).upper(),
    "small letters": lambda table: text_of(table).lower(),
    "titles and empty rows": lambda table: "My export\n\n" + text_of(table).replace("\n", "\n\n"),
    "a workbook": workbook,
}


@pytest.mark.parametrize("saving", RESAVED)
@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "legacy regulation"])
@pytest.mark.slow
def test_an_export_reads_the_same_when_saved_again(layout, saving):
    export, zone, _, columns = LAYOUTS[layout]
    data = market(layout, "2024-10-27", "2024-10-28")
    assert_same(imported(write(resaved(export(data), RESAVED[saving])), zone=zone), data, columns)


def test_the_result_is_in_the_zones_own_time():
    result = imported(write(exports.legacy_prices(autumn())), zone="fi")
    assert result.data.time[0].isoformat() == "2024-10-26T01:00:00+03:00"
    assert result.data.da_price.tolist() == autumn().rt_price.tolist()


def test_a_step_that_changes_within_a_file_is_seen_with_or_without_ends():
    hours, quarters = truth("2025-09-29", "2025-10-01"), truth("2025-10-01", "2025-10-02", 15)
    expected = pd.concat([hours.loc[hours.index.repeat(4)], quarters])
    expected.index = truth("2025-09-29", "2025-10-02", 15).index
    expected.loc[:"2025-09-30 23:45", "imbalance"] /= 4
    result = imported(write(exports.portal(hours) + exports.portal(quarters)), zone="NO1")
    assert_same(result, expected, ["da_price", *BALANCE])
    stacked = write(exports.esett(hours) + exports.esett(quarters)[1:])
    assert_same(imported(stacked, zone="SE3"), expected, ["rt_price"])


def test_a_timezone_for_another_table_does_not_move_an_export():
    file = write(exports.portal(autumn()))
    assert_same(imported(file, zone="NO1", timezone="UTC"), autumn(), ["da_price", *BALANCE])


def test_an_exports_dates_are_day_first_unless_they_disprove_it():
    data = truth("2024-02-01", "2024-02-02", 30, "Europe/London")
    assert_same(imported(write(exports.elexon(data))), data, BALANCE)
    data = truth("2024-02-12", "2024-02-14", 30, "Europe/London")
    american = exports.elexon(data).replace("12/02/", "2/12/").replace("13/02/", "2/13/")
    assert_same(imported(write(american)), data, BALANCE)


def test_a_settlement_period_that_the_day_does_not_have_is_refused():
    text = exports.elexon(truth("2024-03-31", "2024-04-01", 30, "Europe/London"))
    with pytest.raises(
        InputError, match="line 48: 31/03/2024 has the periods 1 to 46, and not '47'"
    ):
        imported(write(text + "31/03/2024,47,1,1,1\n"))


def test_a_stand_in_yields_to_the_real_thing_and_is_named():
    data = autumn(step=15)
    report = write(exports.energinet_imbalance(data.assign(da_price=1.0)), "imbalance.csv")
    result = imported(report, write(exports.energinet_prices(data[8:])), zone="DK1")
    assert result.data.da_price.tolist() == [1] * 8 + data.da_price[8:].tolist()
    assert "da_price is taken from imbalance.csv only where no other file has it." in result.notes


def test_another_column_of_an_export_keeps_what_is_known_of_it():
    data = autumn(step=15)
    file = write(exports.entsoe_old_load(data))
    result = imported(file, columns={"da_volume": "actual total load"})
    assert_same(result, data + 1, ["da_volume"])
    result = imported(write(exports.elia(data)), columns={"imbalance": "System imbalance"})
    assert_same(result, data, BALANCE)


def test_a_sibling_report_with_other_series_can_be_mapped():
    data = autumn(step=15)
    text = exports.entsoe_old_load(data).replace("Day-ahead Total Load Forecast", "Turnover")
    file = write(text.replace("Actual Total Load", "Other"))
    with pytest.raises(InputError, match=r"Its columns are Time .*Turnover.*--column"):
        imported(file)
    assert_same(imported(file, columns={"da_volume": "Turnover"}), data, ["da_volume"])


def test_an_unknown_dataset_is_named():
    lines = exports.fingrid(autumn()).splitlines(keepends=True)
    file = write(lines[0] + "".join(line for line in lines if line.startswith("75;")))
    with pytest.raises(InputError, match=r"line 2: datasetId 75 is no series .* --column"):
        imported(file)


def test_two_imbalance_prices_are_said():
    text = exports.elexon(
        truth("2024-02-20", "2024-02-21", 30, "Europe/London").assign(rt_price=50)
    )
    file = write(text.replace(",50,50,", ",30,50,", 3))
    assert set((result := imported(file)).data.rt_price) == {50}
    assert "two imbalance prices in 3 of 48 rows" in result.notes[0]
    assert imported(file, columns={"rt_price": "System Sell Price"}).data.rt_price[0] == 30


def test_an_imbalance_without_its_sign_is_never_guessed():
    data = autumn().assign(imbalance=-5.0)
    text = exports.entsoe_old_imbalance(data)
    with pytest.raises(InputError, match="line 2: the imbalance has no sign: Situation is 'n/e'"):
        imported(write(text.replace("Surplus", "n/e", 1)))
    file = write(text.replace("Situation", "Remark"))
    with pytest.raises(InputError, match=r"does not say which way it counts\. Give --sign"):
        imported(file)
    assert_same(imported(file, signs={"imbalance": -1}), data, BALANCE)


def test_the_downloaded_samples(shared):
    expected = pd.read_csv(shared / "exports/expected.csv")
    assert len(expected) >= 18
    for row in expected.itertuples():
        result = imported(shared / "exports" / row.file, zone=row.zone)
        values = result.data[row.column]
        assert (result.step_minutes, len(values)) == (row.step_minutes, row.periods)
        assert result.data.time[0] == pd.Timestamp(row.first_period)
        assert (values.iloc[0], values.iloc[-1]) == (row.first_value, row.last_value)
        assert values.sum(skipna=False) == pytest.approx(row.sum, abs=1e-3)


def test_denmarks_downloads_give_its_data_file(shared):
    marketsim.import_data((shared / "exports/denmark").iterdir(), zone="DK1").save("dk1.csv")
    ours, theirs = (
        pd.read_csv(path, index_col=0) for path in ("dk1.csv", shared / "data/denmark.csv")
    )
    assert list(ours) == list(theirs)
    np.testing.assert_array_equal(ours.loc[theirs.index], theirs)
