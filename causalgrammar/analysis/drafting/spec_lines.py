"""Writes a draft's comments and statements."""

import re
import textwrap
from collections.abc import Iterable
from itertools import chain, count

from ..._text import printable
from ...spec.language.spec import spell

_WIDTH = 100


def comment(text: str, first: str = "# ", rest: str = "# ") -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def review(text: str) -> list[str]:
    return comment(f"REVIEW: {text}")


def commented_out(lines: Iterable[str]) -> list[str]:
    return [f"# {line}" for line in lines]


def value_set(values: Iterable[str]) -> str:
    """In braces. A value, unlike a name, may be a bare negative number."""
    return "{" + ", ".join(text if re.fullmatch(r"-[0-9]+(\.[0-9]+)?", text) else spell(text) for text in values) + "}"


def braced(names: Iterable[str]) -> str:
    """One name, or several in braces, on one line."""
    spelled = [spell(name) for name in names]
    return spelled[0] if len(spelled) == 1 else "{" + ", ".join(spelled) + "}"


def unused_name(name: str, taken: Iterable[str]) -> str:
    folded = {other.strip().casefold() for other in taken}
    candidates = chain([name], (f"{name}_{number}" for number in count(2)))
    return next(candidate for candidate in candidates if candidate.casefold() not in folded)
