"""Controllers with two degrees of freedom: a decoupled plan, and feedback for what it misses."""
