"""Finite-element models that serve as the expensive simulations of examples and benchmarks.

Each module has BOUNDS, one (low, high) pair per parameter, and picklable functions of one point.
Import the one you need: `partial_post` requires NGSolve, the other two scikit-fem.
"""
