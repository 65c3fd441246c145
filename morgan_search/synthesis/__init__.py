"""Exact synthesis: from a feasible family to verified F and G."""
