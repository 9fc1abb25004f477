"""Calibrate the constants of `aalborg` on EnergyPLAN's results, and print them with their error."""

import argparse

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from problems.library.aalborg import Constants, balance

CALIBRATION_STRIDE = 60  # all other rows are kept out
OUTPUTS = ["co2_mt", "cost_mdkk"]
# The range in which each constant makes physical sense.
_PLAUSIBLE = {
    **dict.fromkeys(["onshore_wind", "offshore_wind"], (0.4, 1.1)),
    "wind_exponent": (1, 3),
    "pv_peak": (0.5, 1.2),
    "export_mw": (50, 500),
    "other_load_mw": (0, 120),
    "steady_heat_mw": (0, 140),
    "heat_pump_cop": (2, 4.5),
    "chp_heat_per_power": (0.7, 1.3),
    "import_co2": (0.2, 1),
    "export_co2": (0.2, 1),
    "fuel_co2": (0, 0.25),
    "other_co2_mt": (-0.3, 0.3),
    **dict.fromkeys(
        ["chp_cost", "heat_pump_cost", "onshore_cost", "offshore_cost", "pv_cost"], (0.2, 3)
    ),
    "fuel_price": (50, 500),
    "other_cost": (1000, 3000),
}


def errors(constants: Constants, rows: pd.DataFrame) -> np.ndarray:
    """(rows, outputs), as a share of each output's range."""
    truth = rows[OUTPUTS].to_numpy()
    ours = [list(balance(design, constants).values()) for design in rows.to_dict("records")]
    return np.asarray((ours - truth) / np.ptp(truth, axis=0))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", help="energyplan_results.csv")
    table = pd.read_csv(parser.parse_args(arguments).results)
    used = table.iloc[::CALIBRATION_STRIDE]
    low, high = np.array([_PLAUSIBLE[name] for name in Constants._fields]).T
    found = least_squares(
        lambda values: errors(Constants(*values), used).ravel(),
        (low + high) / 2,
        bounds=(low, high),
        x_scale=high - low,
        ftol=1e-3,
    )
    constants = Constants(*(float(f"{value:.4g}") for value in found.x))
    held_out = np.sqrt(np.mean(errors(constants, table.drop(used.index)) ** 2, axis=0))
    print(constants)
    for name, error in zip(OUTPUTS, held_out, strict=True):
        print(f"NRMSE of {name} on the {len(table) - len(used):,} other rows: {error:.2%}")


if __name__ == "__main__":
    main()
