"""The search graph, and the engine that strategies drive over it."""
