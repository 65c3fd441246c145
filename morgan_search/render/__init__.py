"""Text for a terminal, a notebook or LaTeX."""
