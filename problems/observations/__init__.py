"""What was measured, and how it compares with what a simulation gives."""

from problems.observations.accuracy import MeasurementError
from problems.observations.measured import Measured
from problems.observations.observed import Observations
from problems.observations.reading import read_observations

__all__ = ["Measured", "MeasurementError", "Observations", "read_observations"]
