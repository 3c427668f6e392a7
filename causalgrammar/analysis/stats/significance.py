"""When a test's result is worth an alarm."""

import numpy as np

from ...data.columns import Array

# Two families of tests each get this, which keeps false alarms well under one run in twenty.
LEVEL = 0.01


def holm(p_values: list[float]) -> Array:
    """Adjusted so that the chance of any false alarm among them is at most the level."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def spelled_p(p_value: float) -> str:
    return "adjusted p < 0.0001" if p_value < 1e-4 else f"adjusted p = {p_value:.2g}"
