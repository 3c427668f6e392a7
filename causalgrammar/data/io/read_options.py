"""What the spec expects of a file, and what the user says of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..._notices import notify
from ..._text import counted
from ...errors import DataError
from ..cells.numbers import NumberStyle
from ..cells.spelling import name_key


@dataclass(frozen=True)
class ReadOptions:
    columns: Sequence[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_lines: frozenset[int] = field(default_factory=frozenset)
    names: Sequence[str] = ()  # of all the columns, where the file has no header
    dates: str | None = None
    optional: Sequence[str] = ()  # those of `columns` that the command may do without
    listed: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the values that the spec knows in a column

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(name_key, self.columns))

    def named(self, cells: Sequence[str]) -> set[str]:
        """The keys of the expected columns that are among these cells."""
        return self._keys.intersection(map(name_key, cells))

    @property
    def words(self) -> list[str]:
        """What the file is expected to spell, which tells one code page from another."""
        return [*self.columns, *(value for values in self.listed.values() for value in values)]

    def listed_for(self, column: str) -> Sequence[str]:
        return next((values for name, values in self.listed.items() if name_key(name) == name_key(column)), ())

    def style(self, usually_point: bool = True) -> NumberStyle:
        return NumberStyle(self.decimal, usually_point, self.dates)

    def check_names(self, source: str, width: int) -> None:
        if self.names and len(self.names) != width:
            raise DataError(
                f"--names gives {counted(len(self.names), 'name')}, and {source} has {counted(width, 'column')}; "
                "name them all, in order"
            )

    def tell_unused(self, source: str, kind: str, *flags: str) -> None:
        """Say which of these flags were given, since a file of this kind has nothing for them to settle."""
        for flag in flags:
            if getattr(self, flag) is not None:
                notify(f"--{flag} has no effect on {source}, which is {kind}")
