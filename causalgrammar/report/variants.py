"""A comparison of variants, as terminal text, as HTML and as a page."""

import html
from collections.abc import Callable, Mapping, Sequence

from .._text import listing, printable, shorten
from ..analysis.variants.figures import ComparedVariants, Variant
from ..spec.language.spec import Spec
from .tables import Grid, escaped, number, wrapped

_Format = Callable[[float], str]


def comparison_text(compared: ComparedVariants, notices: Sequence[str] = ()) -> str:
    grids = (grid.text() for grid in _grids(compared))
    notes = "\n".join(map(wrapped, _notes(compared, notices)))
    return "\n\n".join(filter(None, [wrapped(_opening(compared)), *grids, _lines_to_write(compared), notes]))


def comparison_html(compared: ComparedVariants, notices: Sequence[str] = ()) -> str:
    from .templates import image_source
    from .variants_chart import variants_chart

    chart = image_source(variants_chart(compared))
    return "\n".join(
        [
            f"<p>{escaped(_opening(compared))}</p>",
            f'<figure><img src="{chart}" alt="Each variant\'s accuracy, gaps and ratios"></figure>',
            *(f'<div class="table">{grid.html()}</div>' for grid in _grids(compared)),
            *(f"<pre>{html.escape(lines)}</pre>" for lines in [_lines_to_write(compared)] if lines),
            *(f'<p class="note">{escaped(note)}</p>' for note in _notes(compared, notices)),
        ]
    )


def comparison_page(compared: ComparedVariants, specs: Mapping[str, Spec], notices: Sequence[str]) -> str:
    from .templates import filled

    return filled("variants.html", compared=compared, figures=comparison_html(compared, notices), specs=specs)


def _opening(compared: ComparedVariants) -> str:
    return (
        f"The {compared.predictor} predictor's score, {compared.score}, on {compared.rows:,} held-out rows. Each "
        f"variant is fitted on the other {compared.training_rows:,}, and each change is from "
        f'"{compared.measured[0].name}", with the margin of its 95% confidence interval.'
    )


def _grids(compared: ComparedVariants) -> list[Grid]:
    return [
        _accuracy_grid(compared),
        *(_gap_grid(compared, name) for name in compared.advantaged),
        _people_grid(compared),
    ]


def _accuracy_grid(compared: ComparedVariants) -> Grid:
    columns: list[tuple[str, str, _Format]]
    if compared.numeric_outcome:
        columns = [("r_squared", "R²", "{:.3f}".format), ("rmse", "rmse", _score_format(compared))]
    else:
        columns = [("accuracy", "accuracy, %", number), ("auc", "AUC", "{:.3f}".format)]
    header = [cell for _, title, _ in columns for cell in (title, "change")]
    rows = [
        [each.name, *(cell for key, _, shown in columns for cell in _cells(compared, each, "accuracy", key, shown))]
        for each in compared.measured
    ]
    title = f"Accuracy, over all {compared.classes} levels of the outcome" if compared.classes > 2 else "Accuracy"
    return Grid(title, ["", *header], rows)


def _gap_grid(compared: ComparedVariants, attribute: str) -> Grid:
    first, advantaged = compared.measured[0], compared.advantaged[attribute]
    levels = list(first.level_gaps[attribute])
    names_level = len(levels) != 1
    header = ["", *(["level"] if names_level else []), "gap", "change"]
    if compared.rule:
        header += ["lowest", "ratio", "change"]
    rows = []
    for each in compared.measured:
        row = [each.name, *([_level(each, "gaps", attribute)] if names_level else [])]
        row += _cells(compared, each, "gaps", attribute, _score_format(compared))
        if compared.rule:
            row += [_level(each, "ratios", attribute), *_cells(compared, each, "ratios", attribute, "{:.2f}".format)]
        rows.append(row)
    other, unit = "the furthest level's" if names_level else f"that of {levels[0]}", _unit(compared)
    note = f"The gap is the mean score of {advantaged}, less {other}{unit}."
    if compared.rule:
        note += " The ratio is the lowest selection rate over the highest, under the rule below."
    if small := compared.small_levels[attribute]:
        note += f" Too few held-out rows to count here: {listing(small)}."
    if attribute in compared.rough:
        note += " These figures rest on so few held-out rows that they may be far out."
    return Grid(f"By {attribute}", header, rows, note)


def _people_grid(compared: ComparedVariants) -> Grid:
    header = ["", "moved", *(["selected, %", "newly selected", "newly refused"] if compared.rule else [])]
    rows = []
    for each in compared.measured:
        shares = map(number, (each.selected, each.gained, each.lost)) if compared.rule else ()
        rows.append([each.name, _score_format(compared)(each.moved or 0.0), *shares])
    note = f"A person's score is moved this far on average{_unit(compared)}."
    if compared.rule:
        note += f" The rest are percentages of all people. The rule selects {compared.rule}."
    return Grid("What changes for people", header, rows, note)


def _level(variant: Variant, kind: str, attribute: str) -> str:
    return shorten(variant.worst[kind].get(attribute, "-"), 14)


def _cells(compared: ComparedVariants, variant: Variant, kind: str, key: str, shown: _Format) -> list[str]:
    """A figure, and its change."""
    value, difference = getattr(variant, kind).get(key), variant.differences[kind].get(key)
    if value is None:
        return ["-", ""]
    if variant is compared.measured[0] or difference is None:
        return [shown(value), ""]
    if not variant.moved:
        return [shown(value), "none"]
    margin = "" if difference.margin is None else f" ±{shown(difference.margin)}"
    return [shown(value), f"{'-' if difference.estimate < 0 else '+'}{shown(abs(difference.estimate))}{margin}"]


def _score_format(compared: ComparedVariants) -> _Format:
    if not compared.numeric_outcome:
        return number
    largest = max((abs(gap) for each in compared.measured for gap in each.gaps.values()), default=0.0)
    # What is left of a figure by rounding alone is no digit to show.
    return lambda value: number(value if abs(value) > 1e-9 * largest else 0.0, in_points=False, beside=largest)


def _unit(compared: ComparedVariants) -> str:
    return "" if compared.numeric_outcome else ", in percentage points"


def _lines_to_write(compared: ComparedVariants) -> str:
    """One statement a line, and never wrapped, so that they can be pasted."""
    if not compared.of_one_spec:
        return ""
    lines = ["A variant named for a node is the spec as written, with that one choice reversed."]
    for each in compared.measured:
        if each.name not in ("as written", "correct none", "correct all"):
            lines += [f"For {each.name}, the `correct` lines are:", *(f"  {line}" for line in each.correct_lines)]
    return "\n".join(map(printable, lines)) if len(lines) > 1 else ""


def _notes(compared: ComparedVariants, notices: Sequence[str]) -> list[str]:
    notes = [f"Not measured: {each.name}, since {each.reason}." for each in compared.variants if each.reason]
    if compared.of_one_spec:
        notes.append("Whether a path is fair to use is your judgement. These figures give only what the choice costs.")
    else:
        notes.append("Each attribute's groups are those of the first spec that names it.")
    return notes + [f"Notice: {notice}" for notice in notices]
