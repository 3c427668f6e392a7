"""The Pygments lexer."""

from collections.abc import Iterator
from typing import Any, ClassVar

from pygments.lexer import Lexer
from pygments.token import Comment, Keyword, Name, Number, Operator, String, Text

_TOKENS = {
    "keyword": Keyword,
    "variable": Name,
    "type": Keyword.Type,
    "function": Name.Function,
    "parameter": Name.Attribute,
    "enumMember": String,
    "number": Number,
    "operator": Operator,
    "comment": Comment.Single,
}


class SpecLexer(Lexer):
    """Colours a spec. It claims no file names, since most .cfg files are INI."""

    name = "causalgrammar"
    aliases: ClassVar[list[str]] = ["causalgrammar"]

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        # Pygments imports every plugin whenever it looks for a lexer, so the grammar waits until it is needed.
        from .colours import colours
        from .outline import outline

        position = 0
        for (start, stop), kind in colours(text, outline(text)):
            if position < start:
                yield position, Text, text[position:start]
            yield start, _TOKENS[kind], text[start:stop]
            position = stop
        if position < len(text):
            yield position, Text, text[position:]
