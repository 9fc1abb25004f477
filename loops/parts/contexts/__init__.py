"""Models and choices for a problem with scenarios or fidelities, one run at a time."""
