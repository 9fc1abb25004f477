"""One script for each paper, which prints our figures beside its own. Run with `python -m`."""
