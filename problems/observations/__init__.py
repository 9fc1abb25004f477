"""What was measured, and how it compares with what a simulation gives."""

from problems.observations.accuracy import MeasurementError
from problems.observations.observed import Observations
from problems.observations.reading import read_observations

__all__ = ["MeasurementError", "Observations", "read_observations"]
