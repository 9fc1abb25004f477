"""Bayesian calibration: from measurements to the parameters that explain them."""
