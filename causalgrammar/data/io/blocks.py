"""Some rows of a file, and where each of them is in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..columns import Array


@dataclass(frozen=True)
class Block:
    batch: Any
    lines: Array | range  # the line or row on which each starts, as messages and --skip-lines count them
    kinds: Array | None = None  # where the batch is the text of typed cells, each cell's Kind

    @property
    def rows(self) -> int:
        return len(self.lines)

    def cells(self, row: int) -> list[str]:
        return [column[row].as_py() for column in self.batch.columns]

    def where(self, kept: Array) -> Block:
        kinds = None if self.kinds is None else self.kinds[kept]
        return Block(self.batch.filter(kept), np.asarray(self.lines)[kept], kinds)
