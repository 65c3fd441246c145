"""Files that we write. The same values give the same bytes."""
