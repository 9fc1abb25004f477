"""Bills as people keep them, against sums that pandas takes of the same days."""

import datetime
import itertools
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import Curve, InputError, Measured, Output, Problem, Real
from problems.observations import Observations, read_observations

DAYS = pd.date_range("2021-01-01", "2021-12-31")
GAS = pd.Series(np.random.default_rng(0).uniform(10, 200, 365), DAYS)
MONTHLY = GAS.resample("MS").sum()
ONE = pd.Timedelta(days=1)
EDGES = pd.to_datetime(["2021-01-14", "2021-02-13", "2021-03-15", "2021-04-12", "2021-05-14"])
BILLS = [(a, b - ONE, GAS[a : b - ONE].sum()) for a, b in itertools.pairwise(EDGES)]


def read(source, index=DAYS, into="kWh", error=None, **options):
    """The observations of gas, and the warnings as one text."""
    outputs = [Curve(name, index=index, unit=into) for name in ("gas", "electricity")]
    if isinstance(source, str) and "\n" in source:
        Path("bills.csv").write_text(source, encoding="utf-8")
        source = "bills.csv"
    problem = Problem([Real("x", 0, 1)], outputs=outputs)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = read_observations(problem, {"gas": Measured(source, **options)}, error)["gas"]
    return found, " ".join(str(item.message) for item in said)


def sheet(header, row, rows=BILLS):
    return "\n".join([header, *(row(*bill) for bill in rows)]) + "\n"


def by_month(header, row):
    return sheet(header, row, list(MONTHLY.items()))


def plain(a, b, x):
    return f"{a:%F},{b:%F},{x}"


# Each sheet, what must be said of it ("" for nothing), and its options.
PERIODS = {
    "iso": (sheet("start,end,gas", plain), ""),
    "newest first": (sheet("From,To,Gas kWh", plain, BILLS[::-1]), ""),
    "no header": (sheet("", plain)[1:], ""),
    "ends excluded": (sheet("start,end,gas", lambda a, b, x: plain(a, b + ONE, x)), ""),
    "british": (sheet("From,To,Usage", lambda a, b, x: f"{a:%d/%m/%Y},{b:%d/%m/%Y},{x}"), ""),
    "american": (sheet("StartDate,EndDate,kWh", lambda a, b, x: f"{a:%D},{b:%D},{x}"), ""),
    "year first": (
        sheet("start,end,gas", lambda a, b, x: f"{a:%y-%m-%d},{b:%y-%m-%d},{x}"),
        "14 January 2021",
    ),
    "german": (
        sheet(
            "von;bis;Verbrauch [kWh]",
            lambda a, b, x: f"{a:%d.%m.%y};{b:%d.%m.%y};" + str(x).replace(".", ","),
        ),
        "",
    ),
    "words": (
        sheet("start,end,gas", lambda a, b, x: f'"{a:%a, %B %dth, %Y}",{b:%d-%b-%y},{x}'),
        "",
    ),
    "no year": (sheet("start,end,gas", lambda a, b, x: f"{a:%b %d},{b:%b %d},{x}"), ""),
    "one cell": (sheet("Period,gas", lambda a, b, x: f"{a:%d %b} – {b:%d %b %Y},{x}"), ""),
    "one cell, numerals": (
        sheet("Period,gas", lambda a, b, x: f"{a:%m/%d/%Y}-{b:%m/%d/%Y},{x}"),
        "",
    ),
    "serial numbers": (
        sheet(
            "Start,End,gas",
            lambda a, b, x: f"{a.toordinal() - 693594},{b.toordinal() - 693594},{x}",
        ),
        "",
    ),
    "to the last minute": (
        sheet("start,end,gas", lambda a, b, x: f"{a:%F} 0:00,{b:%F} 23:59,{x}"),
        "",
    ),
    "therms": (
        sheet("start,end,Gas (therms)", lambda a, b, x: plain(a, b, x / 29.30710702)),
        "29.3",
    ),
    "GJ in cells": (
        sheet("start,end,gas", lambda a, b, x: plain(a, b, f"{x * 0.0036} GJ")),
        "277.7",
    ),
    "row of units": (sheet("start,end,gas\n,,MWh", lambda a, b, x: plain(a, b, x / 1000)), "1000"),
    "cubic feet": (
        sheet("start,end,Gas (CCF)", lambda a, b, x: plain(a, b, x * 3.6 / 38 / 2.8316846592)),
        "",
        {"heating_value": "38 MJ/m3"},
    ),
    "a utility's export": (
        "Account,12345\n\n"
        + sheet(
            "Bill date,Service start,Service end,Days,Previous reading,Gas used,Gas ($),Due date",
            lambda a, b, x: f"{b + 3 * ONE:%F},{a:%F},{b:%F},30,7000,{x},12.5,{b + 20 * ONE:%F}",
        )
        + "Total,,,,,9999,50,\n* estimated\n",
        "total",
    ),
    "a total without a label": (
        sheet("start,end,gas", plain) + f",,{sum(b[2] for b in BILLS)}\n",
        "total",
    ),
    "long": (
        sheet(
            "Fuel,start,end,Quantity,Unit",
            lambda a, b, x: (
                f"Electric,{plain(a, b, 5)},kWh\nNatural Gas,{plain(a, b, x / 1000)},MWh"
            ),
        ),
        "'Natural Gas'",
    ),
    "long, exact": (
        sheet("k,Since,Until,v", lambda a, b, x: f"gas,{plain(a, b, x)}\noil,{plain(a, b, 1)}"),
        "'v'",
    ),
    "where": (
        sheet("Meter,start,end,gas", lambda a, b, x: f"1,{plain(a, b, x)}\n2,{plain(a, b, 1)}"),
        "",
        {"where": {"Meter": 1}},
    ),
    "reading dates": (
        sheet("Read date,gas\n2021-01-13,77", lambda a, b, x: f"{b:%F},{x}"),
        "this period's start",
    ),
    "reading dates and days": (
        sheet("Read date,Days,gas", lambda a, b, x: f"{b:%F},{(b - a).days + 1},{x}"),
        "",
    ),
    "starts": (
        sheet("Date,gas", lambda a, b, x: f"{a:%F},{x}") + "2021-05-14,\n",
        "",
        {"start": "Date"},
    ),
    "running total": (
        sheet(
            "Date,Meter reading\n2021-01-13,500",
            lambda a, b, x: f"{b:%F},{500 + GAS[EDGES[0] : b].sum()}",
        ),
        "'Meter reading'",
        {"cumulative": True},
    ),
}


@pytest.mark.parametrize("case", PERIODS)
def test_bills_with_their_own_periods(case):
    text, expected, *options = PERIODS[case]
    found, said = read(text, **dict(*options))
    assert found.values == pytest.approx([bill[2] for bill in BILLS])
    assert found.of(GAS) == pytest.approx(found.values)
    assert found.labels[0].startswith("14 Jan to 12 Feb") and found.interval == "month"
    assert expected in said if expected else not said


GERMAN = "Januar Februar März April Mai Juni Juli August Sept. Okt. Nov. Dez."
MONTHS = {
    "names": by_month("Month,electricity,gas", lambda m, x: f"{m:%B},3,{x}") + "Annual,36,1\n",
    "german": by_month("Monat,Gas", lambda m, x: f"{GERMAN.split()[m.month - 1]},{x}"),
    "numbers": by_month("month,gas", lambda m, x: f"{m.month},{x}"),
    "year and month": by_month("Year,Month,gas", lambda m, x: f"{m.year},{m.month},{x}"),
    "Jan-21": by_month("Month,gas", lambda m, x: f"{m:%b-%y},{x}"),
    "2021-01": by_month("Period,gas", lambda m, x: f"{m:%Y-%m},{x}"),
    "202101": by_month("Period,gas", lambda m, x: f"{m:%Y%m},{x}"),
    "01/2021": by_month("x,gas", lambda m, x: f"{m:%m/%Y},{x}"),
    "first days": by_month("Month,gas", lambda m, x: f"{m:%F},{x}"),
    "last days": by_month("Date,gas", lambda m, x: f"{m + pd.offsets.MonthEnd():%d/%m/%Y},{x}"),
    "read on the 1st": by_month("Read,gas", lambda m, x: f"{m + pd.offsets.MonthBegin():%F},{x}"),
    "across": "Fuel,"
    + ",".join(DAYS.month_name().unique())
    + ",Total\nGas (kWh),"
    + ",".join(map(str, MONTHLY))
    + ",9\nElectricity"
    + ",1" * 13
    + "\n",
    "no labels": by_month("gas", lambda m, x: str(x)),
    "series": MONTHLY[::-1],
    "series by number": MONTHLY.set_axis(range(1, 13))[::-1],
    "periods": MONTHLY.to_period("M"),
    "dict": dict(zip(DAYS.month_name().unique(), MONTHLY, strict=True)),
    "frame": MONTHLY.to_frame("gas").assign(electricity=1.0),
    "column of a frame": MONTHLY.reset_index(drop=True),
    "list": MONTHLY.tolist(),
}


@pytest.mark.parametrize("case", MONTHS)
def test_calendar_months(case):
    for index in (range(1, 13), MONTHLY.index):
        found = read(MONTHS[case], index)[0]
        assert found.of(MONTHLY) == pytest.approx(found.values) and found.interval == "month"
        assert sorted(found.values) == pytest.approx(sorted(MONTHLY))
    if case not in ("no labels", "column of a frame", "list"):
        assert read(MONTHS[case])[0].of(GAS) == pytest.approx(MONTHLY.to_numpy())


@settings(max_examples=8)
@given(
    st.dates(datetime.date(2015, 1, 1), datetime.date(2028, 1, 1)),
    st.lists(st.integers(2, 90), min_size=3, max_size=14),
)
def test_any_periods_get_the_same_dates_of_the_simulated_year(first, lengths):
    edges = pd.Timestamp(first) + pd.to_timedelta(np.cumsum([0, *lengths]), "D")
    bills = pd.DataFrame({"start": edges[:-1], "end": edges[1:] - ONE, "gas": 1.0})
    days = [pd.date_range(a, b) for a, b in zip(bills["start"], bills["end"], strict=True)]
    expected = [
        GAS[pd.to_datetime(own.strftime("2021-%m-%d").str.replace("02-29", "02-28"))]
        for own in days
    ]
    assert read(bills)[0].of(GAS) == pytest.approx([own.sum() for own in expected])
    assert read(bills, into="°C")[0].of(GAS) == pytest.approx([own.mean() for own in expected])


def test_months_are_split_by_their_days_and_the_remedy_is_named():
    found, said = read(
        "start,end,gas\n2023-12-14,2024-01-12,1\n2024-01-13,2024-02-29,2\n", MONTHLY.index
    )
    jan, feb, dec = MONTHLY.iloc[[0, 1, 11]]
    assert found.of(MONTHLY) == pytest.approx(
        [(18 * dec + 12 * jan) / 31, 19 * jan / 31 + 29 * feb / 28]
    )
    assert found.labels[0] == "14 Dec 2023 to 12 Jan 2024"
    for text in (said, " ".join(found.notes)):
        assert 'per = "day"' in text and "2023 to 2024" in text


def test_a_leap_year_has_its_day_only_where_it_is_known():
    leap = pd.date_range("2024-01-01", "2024-12-31")
    assert read({"Feb 2023": 1}, leap)[0].weights.sum() == 28
    assert read({"Feb 2024": 1}, leap)[0].weights.sum() == 29
    assert read({"Feb 2024": 1}, range(1, 13))[0].weights.sum() == 1
    assert read({"Feb": 1}, leap)[0].weights.sum() == 29


def test_gaps_and_several_years():
    text = "Month,2022,2023\n" + "".join(
        f"{m:%b},{x},{'n/a' if m.month == 3 else x}\n" for m, x in MONTHLY.items()
    )
    found, said = read(text.replace(f"Jul,{MONTHLY.iloc[6]}", "Jul,"))
    assert len(found) == 22 and not {"Mar 2023", "Jul 2022"} & set(found.labels)
    assert found.of(GAS) == pytest.approx(found.values) and "'n/a' was read as a gap" in said


def test_a_missing_reading_and_an_unsimulated_time_are_named():
    dates = ["01-13", "02-12", "03-14", "05-13", "06-12", "07-14"]
    found, said = read("Read date,gas\n" + "".join(f"2021-{day},5\n" for day in dates), DAYS[:181])
    assert len(found) == 4 and "60 days" in said and "'13 Jun to 14 Jul 2021' reach beyond" in said


def test_finer_measurements_are_joined_and_temperatures_converted():
    hours = pd.date_range("2021-03-01", periods=72, freq="h")
    load = pd.Series(np.arange(72.0), hours)
    found, said = read(load.drop(hours[30]))
    assert found.values.tolist() == [sum(range(24)), sum(range(48, 72))] and "added" in said
    assert found.of(GAS).tolist() == GAS[["2021-03-01", "2021-03-03"]].tolist()
    found = read(load.rename("room [°F]") * 1.8 + 32, hours, "°C", "0.9 °F")[0]
    assert found.values == pytest.approx(load.to_numpy()) and found.interval == "hour"
    assert found.error.size == pytest.approx(0.5)


@pytest.mark.parametrize("case", ["ending", "numbered", "summer time"])
def test_hours(case):
    hours = pd.date_range("2021-03-27", periods=72, freq="h")
    load = pd.Series(np.arange(72.0) % 7, hours)
    source = {
        "ending": load.shift(freq="h"),
        "numbered": pd.DataFrame(
            {"date": hours.date, "hour": hours.hour + 1, "gas": load.to_numpy()}
        ),
        "summer time": load.tz_localize("Etc/GMT-1").tz_convert("Europe/Berlin"),
    }[case]
    found = read(source, hours)[0]
    assert len(found) == 72 and found.of(load) == pytest.approx(found.values)


def test_points_of_other_curves():
    found = read("run,depth,gas\n1,0.3,7\n2,0.25,8\n3,0.3,9\n", np.arange(5) * 0.1, None)[0]
    assert found.of([0, 1, 4, 9, 16]) == pytest.approx([9, 6.5, 9])
    found = read(pd.Series({"tip": 1, "Root": np.nan, "middle": 3}), ["root", "middle", "tip"])[0]
    assert found.labels == ("tip", "middle") and found.of([4, 5, 6]).tolist() == [6, 5]
    found = read(GAS.iloc[[3, 40, 49, 200]], into=None)[0]
    assert found.of(GAS) == pytest.approx(found.values)


def test_a_workbook_with_a_sheet_for_each_output():
    with pd.ExcelWriter("bills.xlsx") as book:
        for title, size in (("Electric", 2), ("Natural gas", 1)):
            table = pd.DataFrame(BILLS, columns=["From", "To", "kWh"])
            table.assign(kWh=size * table["kWh"]).to_excel(book, sheet_name=title, index=False)
    outputs = [Curve(name, index=DAYS, unit="kWh") for name in ("gas", "electricity")]
    observed = dict.fromkeys(("gas", "electricity"), "bills.xlsx")
    found = read_observations(Problem([Real("x", 0, 1)], outputs=outputs), observed)
    assert found["gas"].of(GAS) == pytest.approx(found["gas"].values)
    assert found["electricity"].values == pytest.approx(2 * found["gas"].values)


def test_errors_follow_their_rows_and_survive_a_store():
    text = "month,gas [MWh],sd\nMar,3,0.3\nFeb,,\nJan,1,0.1\n"
    assert read(text, error_column="sd")[0].error.size == pytest.approx([100, 300])
    assert read(text, error=["3%", None, "1%"])[0].error.size == pytest.approx([0.01, 0.03])
    for error, kind, size in (
        ("0.2 MWh", "absolute", 200),
        (5, "absolute", 5),
        ("log 0.25", "log", 0.25),
    ):
        found = Observations.from_json(json.loads(json.dumps(read(text, error=error)[0].to_json())))
        assert (found.error.kind, found.error.size.tolist()) == (kind, [size] * 2)
        assert found.of(GAS) == pytest.approx(MONTHLY.iloc[[0, 2]].to_numpy())


def test_other_fuels_rows_show_the_decimal_mark():
    assert read('Fuel,Month,kWh\nOil,Jan,1.5\nGas,Jan,"1,182"\n')[0].values.tolist() == [1182]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2021", periods=12, freq="ME"),
        MONTHLY.index + 14 * ONE,
        MONTHLY.index + 6 * ONE,
        pd.date_range("2000", periods=12, freq="YS"),
        pd.date_range("2021", periods=12, freq="100ms"),
        DAYS[np.arange(12) ** 2],
        pd.RangeIndex(1, 13),
    ],
    ids=["month ends", "middles", "7ths", "years", "instants", "uneven", "numbers"],
)
def test_a_series_or_a_frame_on_the_curves_own_index(index):
    curve = pd.Series(np.arange(12.0) % 5 + 1, index, name="gas")
    for source in (curve.iloc[[7, 2, 3]], curve.to_frame().assign(other=1).iloc[[2, 9]]):
        found, said = read(source, index)
        assert len(found) == len(source) and not said
        assert found.of(curve) == pytest.approx(found.values)


def test_times_in_another_zone():
    hours = pd.date_range("2021-06-01", periods=24, freq="h", tz="UTC")
    load = pd.Series(np.arange(24.0), hours)
    local = load[3:9].tz_convert("Europe/Berlin")
    for index in (hours, hours.tz_convert("Etc/GMT-1").tz_localize(None)):
        assert read(local, index)[0].of(load).tolist() == local.tolist()


def test_one_number():
    problem = Problem([Real("x", 0, 1)], outputs=[Output("gas", unit="kWh")])
    found = read_observations(problem, {"gas": [5, None, 7]})["gas"]
    assert found.of([1, 2]).tolist() == [[1, 1], [2, 2]]
    with pytest.warns(match="1000"):
        assert read_observations(problem, {"gas": "52 MWh"})["gas"].values.tolist() == [52_000]
    with pytest.raises(InputError, match="several periods"):
        read_observations(problem, {"gas": MONTHLY})


FIRSTS = by_month("Date,gas", lambda m, x: f"{m:%d/%m/%Y},{x}")


def test_day_and_month_are_told_apart_only_on_evidence():
    assert "'01/02/2021' was read as 1 February 2021" in read(FIRSTS, MONTHLY.index)[1]
    assert read(FIRSTS, day_first=True)[0].of(GAS) == pytest.approx(MONTHLY.to_numpy())
    assert read(FIRSTS, day_first=False)[0].labels[-1] == "12 Jan 2021"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (FIRSTS, {}, "row 3.*could be 1 February 2021 or 2 January 2021. Set day_first"),
        ("start,end,gas\n14/01/2021,02/13/2021,5\n", {}, "no date in the order"),
        (sheet("Date,gas", lambda a, b, x: f"{b:%F},{x}"), {}, "Set end, start or at to 'Date'"),
        (sheet("start,end,gas", plain, BILLS + BILLS[1:2]), {}, "rows 3, 6: the periods overlap"),
        ("start,end,gas\n2021-03-01,2021-02-01,5\n", {}, "ends before it begins"),
        (sheet("start,end,gas", plain) + "2021-06-01,2021-06-31,5\n", {}, "row 6.*no date"),
        (sheet("start,end,Gas m³", plain), {}, "Set heating_value"),
        (sheet("start,end,Gas (kW)", plain), {}, "does not convert"),
        (sheet("start,end,Gas (kWh)", plain), {"unit": "MWh"}, "could be kWh"),
        (sheet("start,end,electricity", plain), {}, "Unknown column"),
        ("Fuel,Month,kWh\nElectric,Jan,5\n", {}, "nothing that names 'gas'"),
        ("Fuel,Month,kWh\nElectric,Jan,5\nHeat,Feb,9\n", {}, "nothing that names 'gas'"),
        (sheet("start,end,Cost", plain), {}, "Unknown column"),
        ("month,gas A,gas B\nJan,1,2\n", {}, "could be in 'gas A', 'gas B'"),
        ("month,gas\nJan,100\nFeb,120 est\nMar,90\n", {}, "row 3.*is no number"),
        (MONTHLY.cumsum(), {}, "running total"),
        (sheet("start,end,gas", plain), {"into": None}, "sum or the mean"),
        ({"Jul 2021": 4}, {"index": DAYS[:90]}, "no period lies wholly"),
        ({7: 4}, {"index": range(5)}, "no point at 7"),
        ([1, 2], {}, "there are 2, but"),
        ("missing.csv", {}, "missing.csv"),
        ({"Jan": 0, "Feb": 3}, {"error": "log"}, "no logarithm"),
        ({"Jan": 1}, {"error": "3 kg"}, "is in kg"),
        ({"Jan": 1}, {"error": "-3%"}, "no positive size"),
        ({"Jan": 1}, {"error": {"gaz": 1}}, "Did you mean 'gas'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals(source, options, message):
    with pytest.raises(InputError, match=message):
        read(source, **options)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_dates_under_the_header_month_are_a_month_apart(form):
    found, said = read(by_month("Month,gas", lambda day, x: f"{day:{form}},{x}"))
    assert found.of(GAS.to_numpy()[None])[0] == pytest.approx(MONTHLY.to_numpy())
    assert "1 February 2021" in said


def test_one_column_never_serves_two_outputs_by_a_guess():
    outputs = [Curve(name, index=DAYS, unit="kWh") for name in ("gas", "electricity")]
    table = pd.DataFrame(BILLS, columns=["From", "To", "kWh"])
    with pytest.raises(InputError, match="both 'gas' and 'electricity'"):
        read_observations(
            Problem([Real("x", 0, 1)], outputs=outputs), {"gas": table, "electricity": table}
        )
