"""Small helpers for wording messages."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

# Control codes and direction overrides would let a user's text rewrite the terminal or break XML.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, keep: str = "") -> str:
    """Spell out control characters, apart from those in `keep`."""
    return _UNPRINTABLE.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def quote(value: object) -> str:
    return f"'{printable(shorten(str(value), 80))}'"


def listing(names: Iterable[object], most: int = 12) -> str:
    shown = [printable(shorten(str(name), 80)) for name in names]
    extra = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + extra


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.5) -> str | None:
    folded = {name.casefold()[:80]: name for name in known}
    close = difflib.get_close_matches(word.casefold()[:80], folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Point to the nearest known word, or else list them."""
    known = list(known)
    close = nearest(word, known)
    return f"did you mean {quote(close)}?" if close is not None else f"choose from: {listing(known)}"


def display_width(text: str) -> int:
    """Count terminal cells: East Asian characters take two, and combining marks none."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
