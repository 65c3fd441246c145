"""Named parameters, and the entries of a plant that depend on them."""
