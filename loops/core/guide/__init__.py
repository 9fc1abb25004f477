"""A cheap relative of the simulation, as data and as a function of designs."""
