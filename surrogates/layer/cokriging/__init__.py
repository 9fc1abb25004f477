"""Modelling an output on top of a cheap relative: a lower fidelity, or a guide.

    z(x) = slope * cheap(x) + rest(x, cheap(x))

This is the autoregressive scheme of Kennedy and O'Hagan (2000), fitted level by level as in Le
Gratiet and Garnier (2014), so that any surrogate can model the rest. The cheap prediction is also
an input of the rest, so the relation need not be straight. A guide is a level that gets no more
runs, and is taken as a known function.
"""
