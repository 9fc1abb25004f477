import numpy as np
import pytest

from problems import (
    Choice,
    DataWarning,
    InputError,
    Meter,
    Objective,
    OutputVariable,
    Problem,
    ReportCell,
    SimulationError,
)
from tests.problems.simulators.energyplus.helpers import problem, simulator
from tests.problems.simulators.energyplus.oracle import (
    HEATED,
    METERS,
    direct,
    edited,
    html_report,
    weather,
)

LIGHTS = "Lights Electricity Energy"
OUTSIDE = "Site Outdoor Air Drybulb Temperature"
WEATHERS = {"cold": "Chicago", "mild": "Francisco"}


def test_the_users_own_requests_change_no_output():
    own = "".join(
        f"Output:Meter{kind},Electricity:Facility,{frequency};\n"
        for kind in (":Cumulative", ":Cumulative:MeterFileOnly", ":MeterFileOnly")
        for frequency in ("Hourly", "RunPeriod")
    )
    own += f"Schedule:Constant,Off,,0;\nOutput:Variable,*,{LIGHTS},Hourly,Off;\n"
    own += f"Output:Variable,Hall,{LIGHTS},RunPeriod;\n"
    outputs = {
        "total": Meter("Electricity:Facility"),
        "peak": Meter("electricity:facility", reduce="max"),
        "lights": OutputVariable(LIGHTS, units="kWh"),
        "offices": OutputVariable(LIGHTS, key=["office ?"], units="kWh", reduce="sum"),
    }
    total = direct(HEATED)["power"]
    expected = {"total": total, "peak": total / 24, "lights": total, "offices": 0.9 * total}
    room = simulator(HEATED + own, outputs=outputs)
    assert room({}) == pytest.approx(expected, rel=1e-9)
    assert room.units() == dict.fromkeys(outputs, "kWh")


def test_zone_multipliers_count_on_request_and_never_twice():
    idf = edited(HEATED, ("Zone,Home,0,0,0,0,1,1", "Zone,Home,0,0,0,0,1,5"))
    idf += "ZoneList,Floor,Home;\nZoneGroup,Floors,Floor,2;\n"
    meters = (*METERS.items(), ("sensible", "Heating:EnergyTransfer"))
    heat, power, sensible = direct(idf, meters=meters).values()
    assert power == pytest.approx(10 * direct(HEATED)["power"])
    whole = {
        LIGHTS: power,
        f"Zone {LIGHTS}": power,
        f"Space {LIGHTS}": power,
        "Zone Air System Sensible Heating Energy": sensible,
        "Zone Ideal Loads Supply Air Total Heating Energy": heat,
    }
    outputs = {name: OutputVariable(name, units="kWh", multipliers=True) for name in whole}
    outputs["once"] = OutputVariable(LIGHTS, units="kWh", multipliers=False)
    outputs["unsaid"] = OutputVariable(f"Zone {LIGHTS}", units="kWh")
    outputs["state"] = OutputVariable("Zone Thermostat Heating Setpoint Temperature")
    with pytest.warns(DataWarning, match=f"'Zone {LIGHTS}'.*up to 10") as caught:
        got = simulator(idf, outputs=outputs)({})
    assert len(caught) == 1
    assert got == pytest.approx(whole | {"once": power / 10, "unsaid": power / 10, "state": 19})


def test_an_absent_fuel_is_0_and_a_misspelt_meter_fails_with_the_other_outputs():
    absent = ["NaturalGas:Facility", "Heating:NaturalGas", "General:Fans:Electricity"]
    absent += ["InteriorEquipment:NaturalGas:Zone:Home"]
    wrong = ["Gas:Facility", "Electricity:Zone:Hom", "Genral:Fans:Electricity", "CO2:Facility"]
    wrong += ["DistrictHeating:Facility", "Electricity", "HeatingCoils:NaturalGas"]
    wrong += ["Fans:Electricity:Zone:Home", "Heating:NaturalGas:Zone:Home", "Task:Fans:Electricity"]
    idf = edited(HEATED, ("LightingLevel,10;", "LightingLevel,10,,,0,0,0,1,Task;"))
    outputs = {name: Meter(name) for name in [*absent, *wrong, METERS["power"]]}
    with pytest.raises(SimulationError, match="Did you mean 'NaturalGas:Facility'") as caught:
        simulator(idf, outputs=outputs)({})
    assert "Fans is not metered by zone" in str(caught.value)
    expected = dict.fromkeys(absent, 0) | {METERS["power"]: direct(HEATED)["power"]}
    assert caught.value.outputs == pytest.approx(expected)


@pytest.mark.parametrize("name", ["NaturalGas:Facilty", "Electricty:Facility", "Heatng:NaturalGas"])
def test_a_slip_in_a_meters_name_is_found_before_any_run(name):
    with pytest.raises(InputError, match=f"Unknown meter '{name}'. Did you mean"):
        problem([Choice("c", [1])], {}, outputs={"heat": Meter(name)}, derive={"d": "c"})


def test_the_weather_can_be_a_variable():
    files = {label: weather(place) for label, place in WEATHERS.items()}
    study = problem([Choice("year", list(files))], {}, weather=files, weather_by="year")
    assert study.evaluate({"year": "mild"}) == pytest.approx(direct(HEATED, "Francisco"), rel=1e-9)
    with pytest.raises(InputError, match="Unknown weather 'hot'"):
        problem([Choice("year", ["cold", "hot"])], {}, weather=files, weather_by="year")


def test_several_weathers_are_scenarios_that_prices_share():
    files = {label: weather(place) for label, place in WEATHERS.items()}
    both = simulator(weather=files, derive={"bill": "share * price * heat"})
    study = Problem([Choice("share", [0.5])], ["bill"], (), both, scenarios={"price": [1, 3]})
    assert [run["weather"] for run in study.runs_of({"share": 0.5})] == list(files)
    mean = (direct(HEATED)["heat"] + direct(HEATED, "Francisco")["heat"]) / 2
    assert study.evaluate({"share": 0.5})["bill"] == pytest.approx(mean)


def test_the_results_of_several_weathers_are_combined():
    both = simulator(
        weather={label: weather(place) for label, place in WEATHERS.items()},
        combine={"heat": "max", "power": "sum"},
        derive={"weighted": "share * heat_cold + (1 - share) * heat_mild"},
    )
    got = Problem([Choice("share", [0.25])], ["weighted"], simulate=both).evaluate({"share": 0.25})
    cold, mild = direct(HEATED), direct(HEATED, "Francisco")
    assert cold["heat"] > 1.5 * mild["heat"]
    assert [got[name] for name in ("heat", "heat_mild", "power", "weighted")] == pytest.approx(
        [cold["heat"], mild["heat"], 2 * cold["power"], (cold["heat"] + 3 * mild["heat"]) / 4]
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("HeatingCoils:NaturalGas", "never makes.*NaturalGas are .*Heating,"),
        ("Fans:Electricity:Zone:HOME", "not metered by zone"),
        ("Boilers:Gas", "never makes"),
        ("Fans:NaturalGas", "never makes"),
        ("Photovoltaic:Electricity", "never makes"),
    ],
)
def test_a_meter_that_the_engine_never_makes_is_refused_before_any_run(name, message):
    with pytest.raises(InputError, match=message):
        problem([Choice("c", [1])], {}, outputs={"heat": Meter(name)}, derive={"d": "c"})


def test_the_spelling_hint_names_no_meter_that_cannot_exist():
    with pytest.raises(SimulationError) as caught:
        simulator(outputs={"heat": Meter("HeatingCoil:NaturalGas")})({})
    assert "HeatingCoils" not in str(caught.value)


TARIFFS = """CurrencyType,EUR;
UtilityCost:Tariff,Power,Electricity:Facility,kWh;
UtilityCost:Charge:Simple,Units,Power,totalEnergy,Annual,EnergyCharges,10;
UtilityCost:Tariff,Warmth,DistrictHeatingWater:Facility,kWh;
UtilityCost:Charge:Simple,Units,Warmth,totalEnergy,Annual,EnergyCharges,5;
"""


def test_a_cell_of_a_table_that_repeats_needs_its_key():
    totals = [row for row in html_report(HEATED + TARIFFS) if "".join(row).startswith("Total (")]
    power, warmth = (float(row[13]) for row in totals)
    bill = "Tariff Report", "Categories"
    site = "Annual Building Utility Performance Summary", "Site and Source Energy"
    outputs = {
        "power": ReportCell(*bill, "Total (€)", "Sum", key="power"),
        "warmth": ReportCell(*bill, "Total ($)", "Sum", key="Warmth"),
        "unsaid": ReportCell(*bill, "Total ($)", "Sum"),
        "site": ReportCell(*site, "Total Site Energy", "Total Energy [kWh]"),
    }
    with (
        pytest.warns(DataWarning, match="read in GJ, not in the kWh"),
        pytest.raises(SimulationError, match=r"repeats, for 'POWER', 'WARMTH'.*key=") as caught,
    ):
        simulator(HEATED + TARIFFS, outputs=outputs)({})
    got = caught.value.outputs
    assert "unsaid" not in got and power < warmth
    assert [got["power"], got["warmth"]] == pytest.approx([power, warmth], abs=0.01)


def two_cities(derive, combine):
    """Derived values, from stored outputs: one city needs heat, and the other power."""
    files = {label: weather(place) for label, place in WEATHERS.items()}
    both = simulator(weather=files, combine=combine, derive=derive)
    each = {"heat": {"cold": 10, "mild": 2}, "power": {"cold": 1, "mild": 7}}
    stored = {f"{name}_{label}": x for name, own in each.items() for label, x in own.items()}
    for name, own in each.items():
        rule = combine if isinstance(combine, str) else combine[name]
        stored[name] = getattr(np, rule)(list(own.values()))
    return both.rederive(stored, {})


@pytest.mark.parametrize(
    ("derive", "combine", "expected"),
    [
        ({"bill": "heat + 2 * power"}, "max", 16),
        ({"bill": "a + b", "a": "heat", "b": "2 * power"}, "min", 12),
        (lambda got, _: {"bill": got["heat"] + 2 * got["power"]}, "max", 16),
        ({"bill": "max(heat - 6, 0)"}, "mean", 2),
        ({"bill": "100 + heat + power"}, "sum", 120),
        ({"bill": "26 - heat"}, "max", 16),
        ({"bill": "own_mild - own_cold", "own": "heat + 2 * power"}, "max", 4),
        ({"bill": "heat + 2 * power"}, {"heat": "max", "power": "mean", "bill": "min"}, 12),
    ],
)
def test_a_derived_value_mixes_no_two_weathers(derive, combine, expected):
    assert two_cities(derive, combine)["bill"] == expected


def test_a_formula_of_outputs_with_different_rules_warns():
    with pytest.warns(DataWarning, match="different weathers"):
        got = two_cities({"bill": "heat + power"}, {"heat": "max", "power": "mean"})
    assert got["bill"] == 14


def test_the_largest_bill_is_that_of_a_direct_run():
    files = {label: weather(place) for label, place in WEATHERS.items()}
    outputs = {"heat": Meter(METERS["heat"]), "air": OutputVariable(OUTSIDE)}
    derive = {"bill": "heat + 100 * air"}
    got = simulator(weather=files, outputs=outputs, combine="max", derive=derive)({})
    assert got["air_cold"] < got["air_mild"]
    bills = [direct(HEATED, WEATHERS[city])["heat"] + 100 * got[f"air_{city}"] for city in files]
    assert got["bill"] == pytest.approx(max(bills))


def test_an_option_that_names_two_weather_files_is_refused():
    with pytest.raises(InputError, match="'a', 'b' are all named"):
        files = {"a": weather(), "b": weather()}
        problem([Choice("year", [weather().name])], {}, weather=files, weather_by="year")


def test_a_meter_in_another_unit_than_its_objective_is_refused():
    room = simulator(derive={"d": "c"})
    with pytest.raises(InputError, match="read in kWh, but the problem gives its unit as GJ"):
        Problem([Choice("c", [1])], [Objective("heat", unit="GJ")], simulate=room)
