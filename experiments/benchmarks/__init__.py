"""Scripts that measure fewruns, alone and beside its peers. Run them with `python -m`."""
