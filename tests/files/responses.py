"""Frequency responses in doubles, by which plants are compared whatever their states."""

import numpy as np

POINTS = (0.3 + 0.7j, -0.2 + 1.9j, 2.5)


def response(model, s):
    """Of a plant, a `DelayedModel` without its delays, or a mapping with A, B, C and D."""
    get = model.get if isinstance(model, dict) else lambda letter: getattr(model, letter)
    A, B, C, D = (np.array(get(letter), float) for letter in "ABCD")
    return C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D if len(A) else D


def true_response(plant, s):
    model = plant.delayed

    def late(delays):
        times = np.array(delays, float)
        return np.diag(s**-times if plant.discrete else np.exp(-s * times))

    core = late(model.output_delays) @ response(model, s) @ late(model.input_delays)
    return core @ np.array(model.routing, float)


def has_response(plant, expected, of=response):
    return all(np.allclose(of(plant, s), expected(s), rtol=1e-9, atol=1e-12) for s in POINTS)
