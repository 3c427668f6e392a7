"""Figures as JSON can hold them."""

import math
from typing import Any


def plain(value: Any) -> float | None:
    """JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None
