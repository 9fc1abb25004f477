"""Inputs that nobody chooses: scenarios and fidelities."""
