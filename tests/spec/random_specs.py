"""Sound specs with every kind of statement, typed in untidy ways."""

import random
from dataclasses import dataclass

from hypothesis import strategies as some

_NAMES = [
    "a", "hours-per-week", "年齢", "v1.2", "weight", "cluster", "in", '"job title"', '"a # b"', '"all"', '"{("', '"😀"',
    '"say \\"no\\""', "a_name_that_is_long_enough_to_make_a_line_wrap", "another_name_that_takes_up_much_of_a_line",
]  # fmt: skip
_COMMENTS = ["#", "# plain", '#a "quote', "# { ( ->", "## 年齢 # again", "#\tx -> y"]
_OTHER_FORMS = {
    "->": "→",
    "<->": "↔",
    "*": "×",
    "/": "÷",
    "-": "−",
    "!=": "<>",
    ">=": "≥",
    '"job title"': "“job title”",
}
_BRACKETS = {"{": 1, "(": 1, "}": -1, ")": -1}


@dataclass
class RandomSpec:
    text: str
    comments: list[str]
    plain_text: str  # the same tokens, with one space between them


def _listed(items, opening="{", closing="}"):
    """None marks the place where a comma may be added."""
    tokens = [token for item in items for token in (*([item] if isinstance(item, str) else item), ",")]
    return [opening, *tokens[:-1], None, closing]


def _statements(chance):
    numbers = chance.sample(_NAMES, chance.randint(3, len(_NAMES)))
    first, second, *rest = numbers
    bands = [["young", "=", "..40"], ["mid", "=", "40 .. 60"], ["old", "=", "60.."]]
    groups = [["near", "=", *_listed(["-1", '"N/A"'])], "far", ["other", "=", "*"]]
    needed = [
        ["node", *_listed([first, _listed([second, *rest])]), ":", chance.choice(["continuous", "count ( 0 .. 9 )"])],
        ["node", "s", ":", "ordinal", *_listed(bands, "(", ")")],
        ["node", "t", ":", "categorical", *_listed(groups, "(", ")")],
        ["node", "y", ":", "continuous"],
        ["sensitive", "p", "=", *_listed(["s", "t"])],
        ["outcome", "y", *_listed([["favourable", "=", "low"], ["gaps", "=", "percent"]], "(", ")")],
        ["set", "inputs", "=", *_listed(numbers)],
        ["p", "->", *_listed(numbers), "->", "y"],
        ["latent", "u"],
    ]
    total = [token for name in numbers for token in (name, chance.choice("+-*/"))]
    optional = [
        ["u", "->", "inputs"],
        [first, "<->", *_listed(rest)],
        ["advantaged", "s", "=", "mid", ",", "t", "=", "far", None],
        ["correct", "all", "except", *_listed(rest), "for", "s"],
        [
            "y",
            "~",
            "linear",
            *_listed([["spline", "(", first, ")"], [second, "*", "p"], ["penalty", "=", "1"]], "(", ")"),
        ],
        ["let", "z", "=", "-", "(", *total, "-", "2.5", ")", "/", "max", *_listed([first, "1"], "(", ")")],
        ["let", "age", "=", "years", "(", "born", ",", '"2024-12-31"', ")"],
        ["where", first, chance.choice(["!=", ">=", "<"]), "-1"],
        ["where", "t", "not", "in", *_listed(["far", '"x, y"'])],
        ["where", second, "is", "not", "missing"],
        ["missing", *_listed(rest), ":", *_listed(["97..", "-9..-7", "..", "Exempt"])],
        ["weight", "w", "(", "counts", ")"],
        ["cluster", *_listed(["stratum", "psu"])],
        ["monotone", *_listed(rest), ":", "decreasing"],
        ["dates", "day-first"],
        ["predictor", "blind", *_listed([["ratio", "=", "0.8"], ["selected", "=", "same"]], "(", ")")],
    ]
    statements = needed + chance.sample(optional, chance.randint(0, len(optional)))
    chance.shuffle(statements)
    return statements


def _typed(chance, comment_share):
    text, comments, plain = "", [], []

    def line_end():
        if chance.random() >= comment_share:
            return "\n"
        comments.append(chance.choice(_COMMENTS))
        return comments[-1] + chance.choice(["\n", "  \n"])

    for tokens in _statements(chance):
        plain.append(" ".join(filter(None, tokens)))
        tokens = [token or "," for token in tokens if token or chance.random() < 0.5]
        depth = 0
        for token, following in zip(tokens, [*tokens[1:], ""], strict=True):
            text += _OTHER_FORMS.get(token, token) if chance.random() < 0.3 else token
            depth += _BRACKETS.get(token, 0)
            can_touch = token in "{}(),:" or following in "{}),:"
            text += chance.choice([" ", "  ", "\t", "" if can_touch else " "])
            while depth and chance.random() < 0.08:
                text += line_end()
        text += line_end()
        while chance.random() < 0.3:
            text += chance.choice(["", "  "]) + line_end()
    return RandomSpec(text, comments, "\n".join(plain))


def specs(with_comments=True):
    return some.integers(0, 2**32).map(lambda seed: _typed(random.Random(seed), 0.5 if with_comments else 0))
