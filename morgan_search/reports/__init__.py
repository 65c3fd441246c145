"""Results as text, LaTeX, tables and pictures."""
