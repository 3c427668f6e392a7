"""An explanation of one row, as terminal text."""

from .._text import listing
from ..analysis.checks.class_descriptions import CAUTION
from ..analysis.evaluation.results import ModelDescription
from ..model.explain.explanation import Account, Explanation, Score, Twin, TwinValue, value_text
from ..model.explain.reasons import CONTRARY
from ..model.scm.groups import describe_group
from .plan_text import ASSUMED
from .tables import Grid, number, wrapped

# A chance above this prints as 100.0%.
_CERTAIN = 0.9995
# A list of the likeliest numbers says enough if it covers this much, and is not worth showing if it covers less.
_ENOUGH_COVER, _LEAST_COVER = 0.9, 0.3
_TWINS_SHOWN = 4
_ADDED = {
    "parity": "their aa, moved to its rank's place in the distribution that all groups share",
    "blind": "the score of a separate model, which reads no sensitive attribute",
}


def explanation_text(explanation: Explanation, model: ModelDescription) -> str:
    parts = [wrapped(ASSUMED)] if model.assumed_identified else []
    values = {name: value_text(value) for name, value in explanation.values.items()}
    parts.append(_listed(f"Row {explanation.row} ({explanation.place})", values))
    if model.substitutes:
        parts.append(wrapped(f"The {CAUTION}."))
    if explanation.account:
        parts += _reasons(explanation.predictor, explanation.account, model)
    parts += [wrapped(f"Note: {note}.") for note in explanation.notes]
    parts += _twins(explanation.twins)
    if explanation.twins:
        for level in model.classes or [None]:
            parts += _steps(explanation, model, level)
    return "\n\n".join(parts)


def _listed(title: str, values: dict[str, str]) -> str:
    return "\n".join([wrapped(title), *(wrapped(f"{name}: {text}", "  ", "    ") for name, text in values.items())])


def _twins(twins: tuple[Twin, ...]) -> list[str]:
    """A sensitive number has many points, and none is the person's own. A few of them show the trend."""
    others = [twin for twin in twins if twin.values and not twin.own]
    shown = others
    if len(others) == len(twins) > _TWINS_SHOWN:
        shown = [others[step * (len(others) - 1) // (_TWINS_SHOWN - 1)] for step in range(_TWINS_SHOWN)]
    blocks = [
        _listed(
            f"Twin with {describe_group(twin.group)}", {name: _distribution(each) for name, each in twin.values.items()}
        )
        for twin in shown
    ]
    rest = f"These are {len(shown)} of the {len(others)} twins that stand for everybody; --json has them all."
    return blocks + [wrapped(rest)] * (len(shown) < len(others))


def _figure(score: float, model: ModelDescription, beside: float = 0.0) -> str:
    return number(score, False, beside) if model.numeric_outcome else f"{score:.4f}"


def _reasons(predictor: str, account: Account, model: ModelDescription) -> list[str]:
    size = max(abs(account.score), abs(account.reference_score))
    rows = [["the reference scores", "", "", _figure(account.reference_score, model, size)]]
    for part in account.parts:
        change = ("-" if part.part < 0 else "+") + _figure(abs(part.part), model, size)
        rows.append([part.input, part.shown, value_text(part.reference), change])
    rows.append(["this person scores", "", "", _figure(account.score, model, size)])
    note = f"The reference is {account.reference}. "
    if account.in_own_group:
        note += f"It is in this person's own group, since {predictor} judges values against the group's. "
    note += "Each part is what the score does when that input takes this person's value, averaged over "
    note += f"{account.orders} orders of the inputs." if account.orders else "every order of the inputs."
    if account.recomputed:
        note += f" The effect of {listing(account.recomputed)} is counted under the inputs that it is computed from."
    note += " Parts describe the score, and not what would change the outcome."
    wanted = f"{model.outcome} = {account.favourable}"
    title = f"Why {predictor} gives this score ({'higher' if account.favours_high else 'lower'} favours {wanted})"
    return [Grid(title, ["input", "this person", "reference", "part"], rows).text(), _verdict(account), wrapped(note)]


def _verdict(account: Account) -> str:
    reasons = [part for part in account.parts if part.is_reason]
    if not reasons:
        return wrapped("No input counts against this person, beside the reference.")
    verdict = f"Against this person, the costliest first: {listing(part.input for part in reasons)}."
    if contrary := [part.input for part in reasons if part.contrary]:
        verdict += f" Beware of {listing(contrary)}: {CONTRARY}."
    if sensitive := [part.input for part in reasons if part.sensitive]:
        verdict += f" This predictor scores directly on {listing(sensitive)}; to decide on it may be unlawful."
    return wrapped(verdict)


def _steps(explanation: Explanation, model: ModelDescription, level: str | None) -> list[str]:
    def shown(score: Score) -> str:
        return _figure(score[str(level)] if isinstance(score, dict) else score, model)

    rows = [
        [
            describe_group(twin.group) + (" (own)" if twin.own else ""),
            f"{twin.share:.3f}",
            shown(twin.ml),
            shown(twin.eo),
        ]
        for twin in explanation.twins
    ]
    title = f"Score: {model.score}" if level is None else f"Score: P({model.outcome} = {level})"
    scores, steps = explanation.scores, explanation.steps
    lines = [
        f"ml = {shown(scores['ml'])}: the model's score for this person as they are.",
        f"eo = {shown(scores['eo'])}: their ml under each group's label, "
        f"weighted by share (a change of {shown(steps['ml_to_eo'])}).",
        f"aa = {shown(scores['aa'])}: their twin's eo in each group, "
        f"weighted by share (a further {shown(steps['eo_to_aa'])}).",
        *(f"{name} = {shown(scores[name])}: {meaning}." for name, meaning in _ADDED.items() if name in scores),
    ]
    return [
        Grid(title, ["group", "share", "ml with this label", "eo of the twin"], rows).text(),
        "\n".join(wrapped(line, rest="  ") for line in lines),
    ]


def _distribution(found: TwinValue) -> str:
    if found.likeliest and found.likeliest[0].probability > _CERTAIN:
        return value_text(found.likeliest[0].value)
    listed = ", ".join(f"{value_text(chance.value)} ({chance.probability:.1%})" for chance in found.likeliest)
    covered = sum(chance.probability for chance in found.likeliest)
    if found.spread is None or covered >= _ENOUGH_COVER:
        return listed + (f", others ({1 - covered:.1%})" if covered < _CERTAIN else "")
    mean, low, high = map(value_text, (found.spread.mean, found.spread.low, found.spread.high))
    spread = f"{mean} on average, and from {low} to {high} with 90% probability"
    if found.missing > 1 - _CERTAIN:
        spread = f"missing ({found.missing:.1%}), or else {spread}"
    return f"{spread}; likeliest: {listed}" if covered - found.missing > _LEAST_COVER else spread
