"""EnergyPlus as a simulator."""
