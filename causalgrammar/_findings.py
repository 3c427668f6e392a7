"""A finding: one thing that a check has to say, and where."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ._text import display_width, printable

Severity = Literal["error", "warning", "note"]
_CONTEXT = 60


@dataclass(frozen=True)
class Place:
    file: str
    line: int
    column: int
    length: int
    source: str

    def excerpt(self) -> str:
        """The source line, with the place marked under it."""
        start, stop = self.column - 1, self.column - 1 + min(self.length, _CONTEXT)
        pieces = (
            self.source[max(0, start - _CONTEXT) : start],
            self.source[start:stop],
            self.source[stop : stop + _CONTEXT],
        )
        before, marked, after = (printable(piece.replace("\t", " ")) for piece in pieces)
        gutter = " " * len(str(self.line))
        marker = " " * display_width(before) + "^" * max(1, display_width(marked))
        return f"  {self.line} | {before}{marked}{after}\n  {gutter} | {marker}"


@dataclass(frozen=True)
class Finding:
    """One thing that a check has to say.

    Attributes
    ----------
    severity : {"error", "warning", "note"}
    code : str
        Its kind, such as `"open-backdoor"`. Programs may rely on it.
    message : str
    nodes : tuple of str
        The nodes that it is about.
    fix : str
        What to do, if anything.
    place : object or None
        Where in the spec: its `file`, `line` and `column`.
    figures : dict
        The numbers behind it.

    Examples
    --------
    >>> import causalgrammar as cg
    >>> result = cg.check("node {s, y}: binary\\nsensitive s\\noutcome y\\ns -> y\\ns <-> y")
    >>> result.findings[0].severity, result.findings[0].nodes
    ('error', ('s', 'y'))
    """

    severity: Severity
    code: str
    message: str
    nodes: tuple[str, ...] = ()
    fix: str = ""
    place: Place | None = None
    figures: dict[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        lines = [f"{self.severity}: {printable(self.message)}"]
        if place := self.place:
            lines = [f"{printable(place.file)}:{place.line}:{place.column}: {lines[0]}", place.excerpt()]
        if self.fix:
            lines.append(f"  fix: {printable(self.fix)}")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """The finding as plain data.

        Returns
        -------
        dict
            As JSON output holds it, with its figures among the keys.

        Examples
        --------
        >>> from causalgrammar import Finding
        >>> Finding("note", "example", "all is well").to_dict()
        {'severity': 'note', 'code': 'example', 'nodes': [], 'message': 'all is well'}
        """
        result: dict[str, Any] = {"severity": self.severity, "code": self.code, "nodes": list(self.nodes)}
        result["message"] = self.message
        if self.fix:
            result["fix"] = self.fix
        if self.place:
            result |= {"file": self.place.file, "line": self.place.line, "column": self.place.column}
        return result | self.figures
