"""Measurements of a loop in doubles, with numerics of their own."""
