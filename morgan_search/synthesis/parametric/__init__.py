"""Gains as formulas in the parameters, and the values at which an answer changes."""
