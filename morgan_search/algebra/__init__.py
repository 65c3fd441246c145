"""Exact algebra over the rationals and prime fields: the one place that wraps python-flint."""
