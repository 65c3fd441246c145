"""The fixed poles of a family, and members in which they are stable."""
