"""An evaluation as JSON holds it. Programs rely on these keys, so none may go."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..checks.class_descriptions import substitutes_to_dict
from ..stats.estimates import Estimate
from ..stats.means import MISS
from .distances import RESAMPLES
from .results import ByClass, Drift, Figures, GroupRates, JointGroup, ModelDescription, ScoreContrast, Stability

Json = dict[str, Any]
_INTERVALS_COVER = "the sampling of the evaluation rows, with the fitted model and the graph held fixed"


def model_to_dict(model: ModelDescription) -> Json:
    return {
        "outcome": model.outcome,
        "numeric_outcome": model.numeric_outcome,
        "score": model.score,
        "advantaged": dict(model.advantaged),
        "advantaged_by_default": list(model.advantaged_by_default),
        "assumed_identified": model.assumed_identified,
        "substitutes": substitutes_to_dict(model.substitutes),
    }


def figures_to_dict(figures: Figures) -> Json:
    result = {
        "describes": "the fitted model",
        "rows": figures.rows,
        "labelled_rows": figures.labelled_rows,
        "weighted": figures.weighted,
        "left_out": [entry.to_dict() for entry in figures.left_out],
        "unknown_values": [{"column": each.column, "rows": each.rows, "share": each.share} for each in figures.unknown],
        "sample": figures.sample,
        "predictors": {name: _predictor(figures, name) for name in figures.predictors},
        "groups": [_joint_group(group, figures.model.classes) for group in figures.groups],
        "clusters": figures.clusters,
        "drift": _drift(figures.drift) or None,
        "monotone": [reversal.to_dict() for reversal in figures.reversals],
    }
    if figures.has_intervals:
        result["gap_split"] = [split for comparison in figures.class_comparisons for split in _splits(comparison)]
        result["bootstrap"] = {"level": 1 - MISS, "resamples": RESAMPLES, "covers": _INTERVALS_COVER}
        result["fingerprint"] = figures.fingerprint
    if decisions := figures.decisions:
        result["decision"] = {
            "rule": decisions.rule,
            "favourable": decisions.favourable,
            "selects": decisions.selects,
            "recorded": [_rates(rates) for rates in decisions.recorded],
        }
    return result | model_to_dict(figures.model)


def _laid_out(figures: Mapping[str, Estimate | ByClass], classes: Sequence[str] = ()) -> Json:
    """Each figure under its own key, and the intervals that there are under `intervals`."""
    values: Json = {}
    intervals: Json = {}
    for key, figure in figures.items():
        estimates = (figure,) if isinstance(figure, Estimate) else figure
        names = () if isinstance(figure, Estimate) else classes
        values[key] = _by_class([estimate.value for estimate in estimates], names)
        if all(estimate.interval for estimate in estimates):
            intervals[key] = _by_class([list(estimate.interval or ()) for estimate in estimates], names)
    return values | {"intervals": intervals}


def _by_class(values: list[Any], classes: Sequence[str]) -> Any:
    return dict(zip(classes, values, strict=True)) if classes else values[0]


def _predictor(figures: Figures, name: str) -> Json:
    performance = figures.predictors[name]
    result = _laid_out({**performance.accuracy, "mean": performance.mean}, figures.model.classes)
    result["twin_gap"] = _largest_twin_gap(figures.class_comparisons, name)
    result["fairness"] = [_fairness(comparison, name) for comparison in figures.class_comparisons]
    if figures.pooled_class:
        result["favourable_fairness"] = [_fairness(comparison, name) for comparison in figures.pooled_comparisons]
    if figures.decisions:
        result["decisions"] = [_rates(rates) for rates in figures.decisions.rates[name]]
    return result


def _largest_twin_gap(comparisons: Sequence[ScoreContrast], name: str) -> float | None:
    counted = [comparison for comparison in comparisons if not comparison.small] or comparisons
    gaps = (comparison.fairness[name].twin_gap.value for comparison in counted)
    return max((gap for gap in gaps if gap is not None), default=None)


def _labels(comparison: ScoreContrast) -> Json:
    labels = {"attribute": comparison.attribute, "advantaged": comparison.advantaged, "level": comparison.level}
    return labels if comparison.of_class is None else labels | {"class": comparison.of_class}


def _fairness(comparison: ScoreContrast, name: str) -> Json:
    fairness = comparison.fairness[name]
    figures = _laid_out({key: estimate for key, estimate in vars(fairness).items() if estimate is not None})
    sizes = {"advantaged_rows": comparison.advantaged_rows, "level_rows": comparison.level_rows}
    return _labels(comparison) | sizes | {"small": comparison.small} | figures


def _splits(comparison: ScoreContrast) -> list[Json]:
    return [
        {
            "of": target,
            **_labels(comparison),
            "gap": split.gap,
            "direct": split.direct,
            "through": dict(split.through),
            "rest": split.rest,
            "order": list(split.through),
        }
        for target, split in comparison.splits.items()
    ]


def _joint_group(group: JointGroup, classes: Sequence[str]) -> Json:
    predictors = {}
    for name, mean in group.means.items():
        figures = {"mean": mean, "gap": group.gaps[name]} if group.gaps else {"mean": mean}
        predictors[name] = _laid_out(figures, classes)
    return {
        "group": dict(group.levels),
        "rows": group.rows,
        "small": group.small,
        "outcome": _by_class([estimate.value for estimate in group.recorded], classes),
        "predictors": predictors,
    }


def _rates(rates: GroupRates) -> Json:
    return {
        "group": dict(rates.levels),
        "rows": rates.rows,
        "small": rates.small,
        "selection_rate": rates.selection_rate,
        **_laid_out({"ratio": rates.ratio}),
        "yardstick": rates.is_yardstick,
        **rates.errors,
    }


def _drift(found: Sequence[Drift]) -> Json:
    inputs, result = {drift.name for drift in found if drift.kind == "input"}, {}
    for drift in found:
        key = f"{drift.name} (score)" if drift.kind == "score" and drift.name in inputs else drift.name
        groups = [{"group": dict(group.levels)} | _stability(group) for group in drift.groups]
        result[key] = _stability(drift.overall) | {"kind": drift.kind, "groups": groups}
    return result


def _stability(stability: Stability) -> Json:
    return {key: value for key, value in vars(stability).items() if key != "levels"}
