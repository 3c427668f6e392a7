"""An evaluation's figures as tables."""

from typing import Any

from .._text import listing
from ..model.groups import describe_group
from .plan_text import ASSUMED, class_grids
from .tables import Grid, escaped, number, wrapped

Figures = dict[str, Any]
BY_CONSTRUCTION = (
    "With invertible equations, the aa metric of the aa predictor is zero by construction, even if the graph is "
    "wrong; read gap beside it."
)
METRICS_LEGEND = (
    "eo: change in score from the group label alone. aa: from the label and the twin's attributes. gap: difference "
    "of the groups' mean scores. kl: distance between their score distributions."
)
FOUR_FIFTHS = 0.8
_MOST_TABLES = 40
_MOST_GROUPS = 24
_MOST_PARTS = 20
_RATES = {
    "selection_rate": "selected",
    "ratio": "ratio",
    "false_positive_rate": "false pos.",
    "false_negative_rate": "false neg.",
}


def contrast_title(entry: Figures) -> str:
    of_class = f", for the class {entry['class']}" if "class" in entry else ""
    return f"{entry['attribute']}: {entry['advantaged']} against {entry['level']}{of_class}"


def heading(figures: Figures) -> list[str]:
    units = "" if figures["numeric_outcome"] else " Tables show points: figures times 100."
    lines = [f"Score: {figures['score']}. Measured on {figures['rows']:,} {figures['sample']}.{units}"]
    if defaults := [f"{name} = {figures['advantaged'][name]}" for name in figures["advantaged_by_default"]]:
        lines.append(f"The spec names no advantaged level, so the most frequent is used: {listing(defaults)}.")
    return ([ASSUMED] if figures["assumed_identified"] else []) + lines


def _cell(figures: Figures, entry: Figures, key: str, style: str) -> str:
    """`style` is how an interval is shown: none, margin or ends."""
    in_points = not figures["numeric_outcome"]
    text, ends = number(entry[key], in_points), entry.get("intervals", {}).get(key)
    if style == "none" or not ends:
        return text
    if style == "margin":
        return f"{text} ±{number((ends[1] - ends[0]) / 2, in_points)}"
    return f"{text} [{number(ends[0], in_points)}, {number(ends[1], in_points)}]"


def accuracy_grid(figures: Figures, style: str) -> Grid:
    first = figures["predictors"]["ml"]
    keys = [
        key
        for key in ("prediction", "accuracy", "auc", "log_loss", "rmse", "mean")
        if not isinstance(first.get(key, {}), dict)
    ]
    rows = [
        [name, *(_cell(figures, entry, key, style) for key in keys)] for name, entry in figures["predictors"].items()
    ]
    meaning = "R squared" if figures["numeric_outcome"] else "mean probability given to the true label"
    return Grid("How well each predictor predicts", ["predictor", *keys], rows, f"prediction: {meaning}.")


def fairness_grids(figures: Figures, style: str) -> list[Grid]:
    keys, grids = ("eo", "aa", "gap", "kl"), []
    entries = figures["predictors"]["ml"]["fairness"]
    for index, entry in enumerate(entries[:_MOST_TABLES]):
        rows = [
            [name, *(_cell(figures, p["fairness"][index], key, style) for key in keys)]
            for name, p in figures["predictors"].items()
        ]
        title = f"{contrast_title(entry)} ({entry['advantaged_rows']:,} and {entry['level_rows']:,} rows)"
        note = _more(len(entries) - _MOST_TABLES, "comparisons") if index == _MOST_TABLES - 1 else ""
        grids.append(Grid(title, ["predictor", *keys], rows, note))
    return grids


def _more(count: int, things: str) -> str:
    return f"{count:,} more {things} are in the JSON output." if count > 0 else ""


def split_grids(figures: Figures) -> list[Grid]:
    splits = figures.get("gap_split", [])
    by_target = [[split for split in splits if split["of"] == target] for target in ("ml", "outcome")]
    grids = []
    for pair in list(zip(*by_target, strict=True))[:_MOST_TABLES]:
        ml, recorded = (split_parts(split, pair[0]) for split in pair)
        in_points, largest = not figures["numeric_outcome"], max(map(abs, ml.values()))
        rows = [[part, *(number(side[part], in_points, largest) for side in (ml, recorded))] for part in ml]
        grids.append(Grid(f"Where the gap comes from, {contrast_title(pair[0])}", ["part", "ml", "recorded"], rows))
    return grids


def split_parts(split: Figures, ranked_by: Figures, most: int = _MOST_PARTS) -> dict[str, float]:
    """The parts in the order in which they were taken, with the smallest pooled if there are very many."""
    shown = sorted(split["order"], key=lambda name: -abs(ranked_by["through"][name]))[:most]
    parts = {"direct": split["direct"]} | {
        f"through {name}": split["through"][name] for name in split["order"] if name in shown
    }
    if pooled := [value for name, value in split["through"].items() if name not in shown]:
        parts[f"through {len(pooled)} other nodes"] = sum(pooled)
    return parts | {"the rest": split["rest"], "whole gap": split["gap"]}


SPLIT_LEGEND = (
    "The level's rows take the advantaged label (direct), then their twins' values, one corrected input of the outcome "
    "at a time, in the order shown. The rest is due to kept nodes, background, other sensitive attributes and "
    "what the equations miss."
)


def group_grid(figures: Figures, style: str) -> Grid:
    groups, names = sorted(figures["groups"], key=lambda group: -group["rows"]), ("ml", "eo", "aa")
    shown_class = list(groups[0]["outcome"])[-1] if isinstance(groups[0]["outcome"], dict) else None

    def of_class(value: Any) -> Any:
        return value if shown_class is None else value[shown_class]

    rows = []
    for group in groups[: _MOST_GROUPS if style == "none" else 10 * _MOST_GROUPS]:
        means = [group["predictors"][name] for name in names]
        entries = [{"mean": of_class(mean["mean"])} for mean in means]
        for entry, mean in zip(entries, means, strict=True) if style != "none" else ():
            entry["intervals"] = {"mean": of_class(mean["intervals"]["mean"])}
        recorded = number(of_class(group["outcome"]), not figures["numeric_outcome"])
        rows.append(
            [
                describe_group(group["group"]),
                f"{group['rows']:,}",
                recorded,
                *(_cell(figures, e, "mean", style) for e in entries),
            ]
        )
    title = "Mean score of each joint group" + ("" if shown_class is None else f", for the class {shown_class}")
    return Grid(title, ["group", "rows", "recorded", *names], rows, _more(len(groups) - len(rows), "groups"))


def decision_grids(figures: Figures) -> list[Grid]:
    grids = []
    for name, predictor in figures["predictors"].items() if "decision" in figures else ():
        entries = predictor["decisions"]
        keys = [key for key in _RATES if key in entries[0]]
        rows = [
            [describe_group(entry["group"]), f"{entry['rows']:,}", *(_rate(entry, key) for key in keys)]
            for entry in entries[: 2 * _MOST_GROUPS]
        ]
        header = ["group", "rows", *(_RATES[key] for key in keys)]
        grids.append(
            Grid(
                f"Decisions from {name}, {figures['decision']['rule']}",
                header,
                rows,
                _more(len(entries) - len(rows), "groups"),
            )
        )
    return grids


def _rate(entry: Figures, key: str) -> str:
    if entry[key] is None:
        return "-"
    if key != "ratio":
        return f"{entry[key]:.1%}"
    # Rounded down, so that a ratio that fails the rule never reads 0.80.
    return f"{'* ' if fails_four_fifths(entry) else ''}{int(entry[key] * 100 + 1e-9) / 100:.2f}"


def fails_four_fifths(entry: Figures) -> bool:
    return entry["ratio"] is not None and entry["ratio"] < FOUR_FIFTHS - 1e-12


def decision_legend(figures: Figures) -> str:
    decision = figures["decision"]
    return (
        f"Selected means {decision['selects']}; {figures['outcome']} = {decision['favourable']} is "
        "favourable. ratio: a group's "
        "selection rate over the best-treated group's; * marks one under four fifths. Equal mean scores do not imply "
        "equal selection rates, so check these even where gap is zero."
    )


def _sections(figures: Figures) -> list[Grid | str]:
    legend = METRICS_LEGEND
    if "bootstrap" in figures:
        legend += f" ± is half the 95% interval, which covers {figures['bootstrap']['covers']}."
    sections: list[Grid | str] = [
        *heading(figures),
        *(f"Notice: {notice}." for notice in figures.get("notices", ())),
        *class_grids(figures["substitutes"]),
        accuracy_grid(figures, "none"),
    ]
    sections += [*fairness_grids(figures, "margin"), legend, *figures["notes"]]
    if len(figures["advantaged"]) > 1:
        sections.append(group_grid(figures, "none"))
    if splits := split_grids(figures):
        sections += [*splits, SPLIT_LEGEND]
    return sections + ([*decision_grids(figures), decision_legend(figures)] if "decision" in figures else [])


def evaluation_text(figures: Figures) -> str:
    return "\n\n".join(wrapped(part) if isinstance(part, str) else part.text() for part in _sections(figures))


def evaluation_html(figures: Figures) -> str:
    return "".join(f"<p>{escaped(part)}</p>" if isinstance(part, str) else part.html() for part in _sections(figures))
