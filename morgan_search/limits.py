"""Limits on input, far above real use. Past them comes a quick refusal."""

MAX_STATES = 2_000
"""Also the most inputs, and the most outputs."""

MAX_DIGITS = 1_000
"""Digits in the numerator or denominator of a plant's entry."""

MAX_GAIN_DIGITS = 2_000_000
"""The same for exact gains and certificates, which are far longer than the data they come from."""

MAX_EXPONENT = 400
"""Largest decimal exponent, in size, that a number may spell. Doubles end near 308."""
