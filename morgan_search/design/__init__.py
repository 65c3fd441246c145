"""From a feasible family to F and G, with the poles where they should be."""
