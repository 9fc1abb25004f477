import json
from pathlib import Path

import numpy as np
import pytest

import problems
from problems import (
    Bind,
    Choice,
    DataWarning,
    EnergyPlus,
    InputError,
    Meter,
    OutputVariable,
    Problem,
    Real,
    ReportCell,
    SimulationError,
)
from problems.library.shipped import DATA
from problems.study_file.reading import read_study_file

HEATING = OutputVariable("Zone Air System Sensible Heating Energy", units="kWh")
# A lamp, and the user's own requests for the same outputs as ours.
OWN_OBJECTS = """Lights,Lamp,Home,On,LightingLevel,100;
Output:Variable,Lamp,Lights Electricity Energy,RunPeriod;
Output:Variable,*,Lights Electricity Rate,Hourly,On;
Output:Meter:MeterFileOnly,Electricity:Facility,RunPeriod;
Output:Meter:Cumulative,Electricity:Facility,RunPeriod;
"""
DESIGN_DAY = "SizingPeriod:DesignDay,Cold,1,21,WinterDesignDay,-30,0,,,Wetbulb,-30,,,,,"
DESIGN_DAY += "99000,5,0,No,No,No,ASHRAEClearSky,,,,,0;"


@pytest.fixture
def newark(reference_files):
    return reference_files / "weather" / "USA_NJ_Newark.Intl.AP.725020_TMY3.epw"


def test_live_runs_reproduce_the_flat_table(newark):
    live, table = problems.get("flat", weather=newark), problems.get("flat")
    for design in table.space.decode(table.space.latin_hypercube(5, np.random.default_rng(0))):
        outputs = live.evaluate(design)
        assert table.evaluate(design) == pytest.approx(
            {n: outputs[n] for n in live.objective_names}, rel=0.005
        )


def test_a_live_run_reproduces_the_office_table(reference_files):
    live = problems.get(
        "office",
        weather=reference_files / "weather" / "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw",
    )
    table = problems.get("office")
    design = table.true_front().iloc[40]
    assert table.evaluate(design) == pytest.approx(
        {n: v for n, v in live.evaluate(design).items() if "cost" in n}, rel=0.01
    )


def test_meters_variables_and_cells_agree_and_leave_design_days_out(newark):
    model = (
        (DATA / "dwelling.idf")
        .read_text()
        .replace("SimulationControl,No,No,No,No,Yes", "SimulationControl,No,No,No,Yes,No")
        .replace("10,15,2021,4,15,2022", "1,1,2022,1,31,2022")
    )
    Path("my model é.idf").write_text(model + DESIGN_DAY + OWN_OBJECTS, encoding="utf-16")
    summary = "Annual Building Utility Performance Summary"
    simulator = EnergyPlus(
        "my model é.idf",
        newark,
        bind={"kw": Bind("lights", "LAMP", "Lighting Level {W}", scale=1000)},
        outputs={
            "meter": Meter("Electricity:Facility"),
            "variable": OutputVariable("Lights Electricity Energy", units="kWh"),
            "cell": ReportCell(
                summary, "End Uses", "Interior Lighting", "Electricity [GJ]", units="kWh"
            ),
            "peak": OutputVariable("Lights Electricity Rate", key="lamp", reduce="max", units="kW"),
            "coldest": OutputVariable("Site Outdoor Air Drybulb Temperature", reduce="min"),
        },
        derive=lambda outputs, design: {"cost": 0.5 * outputs["meter"]},
    )
    outputs = Problem([Real("kw", 0, 1)], ["cost"], simulate=simulator).evaluate({"kw": 0.25})
    assert -25 < outputs.pop("coldest") < -5
    kwh = 0.25 * 24 * 31
    assert outputs == pytest.approx(
        {"meter": kwh, "variable": kwh, "cell": kwh, "peak": 0.25, "cost": kwh / 2}
    )


def test_a_study_file_and_a_failure_with_the_first_severe_error(newark):
    Path("s.toml").write_text(f"""
        variables.m = {{ type = "real", low = -1, high = 1 }}
        objectives.cost = "min"
        [energyplus]
        model = {json.dumps(str(DATA / "dwelling.idf"))}
        weather = {json.dumps(str(newark))}
        bind.m = {{ type = "Material", name = "Block", field = "thickness" }}
        outputs.heat = {{ variable = "{HEATING.name}", units = "MWh" }}
        derive.cost = "90 * heat + m"
    """)
    with pytest.warns(DataWarning, match="must be above 0, but can get -1"):
        problem = read_study_file(Path("s.toml"))[0]
    outputs = problem.evaluate({"m": 0.3})
    assert outputs["cost"] == pytest.approx(90 * outputs["heat"] + 0.3)
    with pytest.raises(SimulationError, match=r"EnergyPlus: .*\[Material\]\[Block\]\[thickness\]"):
        problem.evaluate({"m": -1})


def test_hvac_templates_are_expanded(newark):
    model = (DATA / "dwelling.idf").read_text().replace("4,15,2022", "10,31,2021")
    Path("plain.idf").write_text(model)
    model = model.partition("ZoneControl:Thermostat")[0]
    Path("t.idf").write_text(
        model
        + "HVACTemplate:Thermostat,T,,20,,50;\nHVACTemplate:Zone:IdealLoadsAirSystem,Home,T;\n"
    )
    templated, plain = (
        EnergyPlus(path, newark, outputs={"h": HEATING})({})["h"] for path in ("t.idf", "plain.idf")
    )
    assert templated == pytest.approx(plain, rel=0.01)


@pytest.mark.parametrize(
    ("binding", "cause"),
    [
        (Bind("Materal", "Block", "thickness"), "Did you mean 'Material'"),
        (Bind("Material", "Blok", "thickness"), "Did you mean 'Block'"),
        (Bind("Material", "*", "thicknes"), "Did you mean 'thickness'"),
        (Bind("Material", "Block", "thickness"), "takes a number"),
    ],
)
def test_a_wrong_binding_is_named_before_any_run(newark, binding, cause):
    with pytest.raises(InputError, match=cause):
        simulator = EnergyPlus(
            DATA / "dwelling.idf", newark, bind={"c": binding}, outputs={"h": HEATING}
        )
        Problem([Choice("c", ["thin", "thick"])], ["h"], simulate=simulator)


@pytest.mark.parametrize(
    "model",
    [
        "Version,\n  9.4.0;  !- Version Identifier\n",
        '{"Version": {"v": {"version_identifier": "9.4"}}}',
    ],
)
def test_a_model_of_another_version_is_named(newark, model):
    Path("old").write_text(model)
    with pytest.raises(InputError, match=r"for EnergyPlus 9\.4, but the engine is"):
        EnergyPlus("old", newark, outputs={})
