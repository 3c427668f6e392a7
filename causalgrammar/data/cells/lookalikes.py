"""Values that are spelt much like a listed one, and so must not fall into `other = *` in silence."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from .spelling import level_key

_NUMBER = re.compile(r"\+?(-?)([0-9]+)(?:[.,]([0-9]*))?")
_TRUTHS = {"true": "1", "false": "0"}
_LEADING_ZEROS = re.compile(r"(?<![0-9])(?<![0-9][.,])0+(?=[0-9])")
# A hyphen at either end is a minus, as in the grade A-.
_SEPARATORS = re.compile(r"""(?:[\s_.,;:/'’"()]|(?<=.)[-‐–—](?=.))+""")
# Shorter words, and codes, are often one letter from another that is just as real.
_TYPING_SLIP_LETTERS = range(5, 60)


@dataclass(frozen=True)
class Resemblance:
    listed: str
    is_respelling: bool  # it differs only as programs make values differ; otherwise by a letter


class Lookalikes:
    def __init__(self, listed: Iterable[str]) -> None:
        self._by_outline: dict[str, str] = {}
        self._by_slip: dict[str, str] = {}
        for value in listed:
            outline = _outline(value)
            self._by_outline.setdefault(outline, value)
            for slip in _slips(outline):
                self._by_slip.setdefault(slip, value)
        self._by_outline.pop("", None)

    def find(self, text: str) -> Resemblance | None:
        outline = _outline(text)
        if outline in self._by_outline:
            return Resemblance(self._by_outline[outline], is_respelling=True)
        listed = next((self._by_slip[slip] for slip in _slips(outline) if slip in self._by_slip), None)
        return None if listed is None else Resemblance(listed, is_respelling=False)


def _outline(text: str) -> str:
    """A value without what exports lose or change: leading zeros, the decimal mark, accents and separators."""
    with suppress(UnicodeError):
        # UTF-8 that was read as Windows' encoding.
        text = text.encode("cp1252").decode()
    key = level_key(text)
    if number := _NUMBER.fullmatch(_TRUTHS.get(key, key)):
        sign, whole, fraction = number.groups("")
        return f"{sign}{whole.lstrip('0') or 0} {fraction.rstrip('0')}".rstrip()
    plain = "".join(each for each in unicodedata.normalize("NFKD", key) if not unicodedata.combining(each))
    parts = [part for part in _SEPARATORS.split(_LEADING_ZEROS.sub("", plain)) if part]
    # Between digits, it matters that there is a separator: 1-11 is not 11-1.
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", " ".join(parts))


def _slips(outline: str) -> list[str]:
    """Two words share one of these if a letter was added, dropped, changed or moved."""
    if len(outline) not in _TYPING_SLIP_LETTERS or not outline.isalpha():
        return []
    return [outline, *(outline[:at] + outline[at + 1 :] for at in range(len(outline)))]
