"""The right side of a `let`, as a tree."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Expression:
    """`operator` is name, number, date, negate, one of + - * /, or a function: log, min, max or years."""

    operator: str
    operands: tuple["Expression", ...] = ()
    text: str = ""  # of a name, a number or a date

    @property
    def names(self) -> tuple[str, ...]:
        """The nodes or columns that it reads, each once."""
        if self.operator == "name":
            return (self.text,)
        return tuple(dict.fromkeys(name for operand in self.operands for name in operand.names))
