"""When a group is too small to be a yardstick."""

LEAST_ROWS = 30
LEAST_SHARE = 0.02


def is_small(rows: float, all_rows: float) -> bool:
    return bool(rows < LEAST_ROWS or rows < LEAST_SHARE * all_rows)
