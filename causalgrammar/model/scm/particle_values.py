"""The values that particles hold, while particles are copied and dropped at every uncertain step.

Each such step starts a generation. A column stays with the generation that last read it, and is brought up to date
only when it is read again. So in a wide graph the work grows with the nodes, and not with their square.
"""

from collections.abc import Iterable

import numpy as np

from ...data.columns import Array
from ...spec.graph.plan import Version


class ParticleValues:
    def __init__(self, cells: int) -> None:
        self.cell = np.arange(cells)  # each particle's ancestor in generation 0
        self._parents: list[Array] = []  # item g: the parent of each particle of generation g + 1
        self._ancestors: list[Array] = []  # item k: each particle's ancestor k + 1 generations back, as far as known
        self._columns: dict[Version, tuple[Array, int]] = {}  # with the generation that each is laid out for
        self._set_in: dict[Version, int] = {}

    def __contains__(self, version: Version) -> bool:
        return version in self._columns

    def __getitem__(self, version: Version) -> Array:
        values, generation = self._columns[version]
        if generation < self._now:
            values = values.take(self._ancestors_in(generation), axis=0)
            self._columns[version] = values, self._now
        return values

    def __setitem__(self, version: Version, values: Array) -> None:
        self._columns[version], self._set_in[version] = (values, self._now), self._now

    def descend(self, parent: Array) -> None:
        """Replace the particles by copies of the `parent` ones."""
        self.cell = self.cell.take(parent)
        self._parents.append(parent)
        self._ancestors = [parent]

    def kin(self, versions: Iterable[Version]) -> Array | None:
        """A label for each particle, such that equal labels have one cell and the same values of these versions.

        None if nothing of the kind is known.
        """
        latest = max((self._set_in.get(version, 0) for version in versions), default=0)
        return self._ancestors_in(latest) if latest < self._now else None

    @property
    def _now(self) -> int:
        return len(self._parents)

    def _ancestors_in(self, generation: int) -> Array:
        if generation == 0:
            return self.cell
        while (known := len(self._ancestors)) < self._now - generation:
            self._ancestors.append(self._parents[-1 - known].take(self._ancestors[-1]))
        return self._ancestors[self._now - generation - 1]


def representatives(labels: Array) -> tuple[Array, Array]:
    """One position for each distinct label, and where each label is among those. Labels are small whole numbers."""
    example = np.full(labels.max() + 1, -1)
    example[labels] = np.arange(len(labels))
    is_used = example >= 0
    return example[is_used], (np.cumsum(is_used) - 1).take(labels)
