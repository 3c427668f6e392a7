"""An explanation of one row, as terminal text."""

from typing import Any

from ..checks.substitute_classes import CAUTION
from ..model.groups import describe_group
from .plan_text import ASSUMED
from .tables import Grid, number, wrapped


def explanation_text(explanation: dict[str, Any]) -> str:
    parts = [wrapped(ASSUMED)] if explanation["assumed_identified"] else []
    values = [wrapped(f"{name}: {_value(value)}", "  ", "    ") for name, value in explanation["values"].items()]
    parts.append("\n".join([wrapped(f"Row {explanation['row']} ({explanation['place']})"), *values]))
    if explanation["substitutes"]:
        parts.append(wrapped(f"The {CAUTION}."))
    for twin in (twin for twin in explanation["twins"] if not twin["own"] and twin["values"]):
        lines = [wrapped(f"{name}: {_distribution(found)}", "  ", "    ") for name, found in twin["values"].items()]
        parts.append("\n".join([wrapped(f"Twin with {describe_group(twin['group'])}"), *lines]))
    ml = explanation["scores"]["ml"]
    for level in ml if isinstance(ml, dict) else [None]:
        parts += _steps(explanation, level)
    return "\n\n".join(parts)


def _steps(explanation: dict[str, Any], level: str | None) -> list[str]:
    def shown(score: Any) -> str:
        value = score if level is None else score[level]
        return number(value, False) if explanation["numeric_outcome"] else f"{value:.4f}"

    rows = [
        [
            describe_group(twin["group"]) + (" (own)" if twin["own"] else ""),
            f"{twin['share']:.3f}",
            shown(twin["ml"]),
            shown(twin["eo"]),
        ]
        for twin in explanation["twins"]
    ]
    title = f"Score: {explanation['score']}" if level is None else f"Score: P({explanation['outcome']} = {level})"
    scores, steps = explanation["scores"], explanation["steps"]
    lines = [
        f"ml = {shown(scores['ml'])}: the model's score for this person as they are.",
        f"eo = {shown(scores['eo'])}: their ml under each group's label, "
        f"weighted by share (a change of {shown(steps['ml_to_eo'])}).",
        f"aa = {shown(scores['aa'])}: their twin's eo in each group, "
        f"weighted by share (a further {shown(steps['eo_to_aa'])}).",
    ]
    return [
        Grid(title, ["group", "share", "ml with this label", "eo of the twin"], rows).text(),
        "\n".join(wrapped(line, rest="  ") for line in lines),
    ]


def _value(value: Any) -> str:
    return "(missing)" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _distribution(found: dict[str, Any]) -> str:
    likeliest = found["likeliest"]
    if likeliest and likeliest[0]["probability"] > 0.9995:
        return _value(likeliest[0]["value"])
    listed = ", ".join(f"{_value(entry['value'])} ({entry['probability']:.1%})" for entry in likeliest)
    covered = sum(entry["probability"] for entry in likeliest)
    if "mean" in found and covered < 0.9:
        spread = (
            f"{_value(found['mean'])} on average, and from {_value(found['low'])} to {_value(found['high'])} "
            "with 90% probability"
        )
        return f"{spread}; likeliest: {listed}" if covered > 0.3 else spread
    return listed + (f", others ({1 - covered:.1%})" if covered < 0.9995 else "")
