"""Morgan's problem."""
