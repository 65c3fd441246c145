"""The checker of proofs: that no gains exist, or that a table is complete."""
