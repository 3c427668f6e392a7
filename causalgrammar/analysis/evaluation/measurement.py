"""Measures a fitted model on a population."""

from dataclasses import dataclass, replace

import numpy as np

from ..._notices import progress
from ..._parallel import in_order
from ...data.columns import take
from ...data.preparation.population import Population
from ...model.predictors.decision_rules import Favour, Rule
from ...model.predictors.scorer import Scorer
from ...model.scm.fitted import Fitted
from .contrasts import BASELINES, Contrast, contrasts_of, leading
from .distributions import Distributions
from .draws import People
from .drift import drift_tallies, measure_drift
from .path_effects import split_gap
from .pooled_classes import PooledScorer, summed_splits, with_pooled_outcome
from .results import Figures, GapSplit, ModelDescription, ScoreContrast
from .score_shapes import ScoreShapes, score_shapes
from .scored_rows import ScoredRows
from .selection_rates import measure_decisions
from .swaps import Metrics, swap_metrics
from .twin_gap import TwinPairs, twin_pairs

_Shapes = dict[tuple[str, str], ScoreShapes]


@dataclass(frozen=True)
class Measured:
    figures: Figures
    shapes: _Shapes  # by the attribute and level of each leading comparison


def measure(
    scorer: Scorer,
    model: ModelDescription,
    population: Population,
    rule: Rule | None,
    favour: Favour | None,
    seed: int,
    brief: bool,
    training: Distributions | None,
) -> Measured:
    """If `brief`, there are no baselines, splits or pairs of twins, and only the leading comparisons get twins."""
    fitted = scorer.fitted
    names = [name for name in fitted.predictors if not (brief and name in BASELINES)]
    rows = ScoredRows(fitted, model, population, scorer.score(population.columns, population.rows, names))
    column = shown_column(fitted, favour)
    pooled = favour if favour and len(favour.levels) > 1 else None
    if pooled:
        comparisons, shapes = _with_pooled_classes(scorer, rows, model, population, pooled, seed, brief)
    else:
        by_contrast, shapes = _compare(scorer, rows, column, seed, brief, with_splits=not brief)
        comparisons = [entry for entries in by_contrast.values() for entry in entries]
    tallies = drift_tallies(training, fitted, rows.columns, rows.scores, rows.sampling) if training else {}
    unknown = population.unknown
    figures = Figures(
        model=model,
        rows=population.people,
        labelled_rows=rows.sampling.take(rows.labelled).people,
        weighted=population.weights is not None and population.counts is None,
        predictors={name: rows.performance(name) for name in names},
        comparisons=tuple(comparisons),
        groups=rows.joint_groups(),
        shown_column=column,
        decisions=measure_decisions(rule, rows.scores, population, fitted) if rule else None,
        left_out=population.left_out,
        clusters=None if population.clusters is None else int(population.clusters.max()) + 1,
        drift=measure_drift(training, fitted, tallies, model.is_external, unknown=unknown) if training else (),
        unknown=unknown,
        pooled_columns=pooled.levels if pooled else (),
        pooled_class=pooled.label if pooled else None,
    )
    return Measured(figures, shapes)


def _compare(
    scorer: Scorer, rows: ScoredRows, column: int, seed: int, brief: bool, with_splits: bool
) -> tuple[dict[Contrast, list[ScoreContrast]], _Shapes]:
    """Each contrast's comparison on each score column. Those that lead on this `column` get shapes."""
    fitted, random = scorer.fitted, np.random.default_rng(seed)
    is_numeric = fitted.variables[fitted.plan.outcome].numeric
    comparisons = {contrast: rows.comparisons(contrast, random) for contrast in contrasts_of(fitted)}
    of_class = fitted.score_classes[column] if fitted.score_classes else None
    first = leading([entries[column] for entries in comparisons.values()], of_class)
    leaders = [contrast for contrast, entries in comparisons.items() if entries[column] in first]

    people, shapes = People.of(scorer, rows.columns, rows.scores, rows.sampling), {}

    def pairs_of(contrast: Contrast) -> TwinPairs | None:
        sizes = [int(members.sum()) for members in rows.members(contrast)]
        return None if brief else twin_pairs(people, contrast, sizes, for_chart=contrast in leaders)

    swapped = swap_metrics(people, leaders if brief else list(comparisons))
    all_pairs = in_order(pairs_of, list(swapped), fitted.outcomes["ml"].learner.thread_safe)
    for done, (contrast, pairs) in enumerate(zip(swapped, all_pairs, strict=True)):
        progress("scoring twins", done, len(swapped))
        metrics = swapped[contrast] | (pairs.gaps if pairs else {})
        splits, entries = _splits(fitted, rows, contrast) if with_splits else {}, comparisons[contrast]
        comparisons[contrast] = [_completed(entry, place, metrics, splits) for place, entry in enumerate(entries)]
        if pairs and contrast in leaders:
            shapes[contrast.attribute, entries[0].level] = score_shapes(
                rows.scores, rows.sampling.weights, rows.members(contrast), pairs, column, is_numeric
            )
    return comparisons, shapes


def _with_pooled_classes(
    scorer: Scorer,
    rows: ScoredRows,
    model: ModelDescription,
    population: Population,
    favour: Favour,
    seed: int,
    brief: bool,
) -> tuple[list[ScoreContrast], _Shapes]:
    """The comparisons on the probability of any favourable class and then, unless `brief`, those on each class."""
    pooling = PooledScorer(scorer, favour)
    pooled_rows = ScoredRows(scorer.fitted, model, with_pooled_outcome(population, favour), pooling.pooled(rows.scores))
    pooled, shapes = _compare(pooling, pooled_rows, 0, seed, brief, with_splits=False)
    by_class = {} if brief else _compare(scorer, rows, favour.levels[-1], seed, brief, with_splits=True)[0]
    comparisons = []
    for contrast, (entry,) in pooled.items():
        splits = summed_splits([by_class[contrast][level] for level in favour.levels]) if by_class else {}
        comparisons.append(replace(entry, of_class=favour.label, splits=splits))
    return [*comparisons, *(entry for entries in by_class.values() for entry in entries)], shapes


def shown_column(fitted: Fitted, favour: Favour | None) -> int:
    """Beyond two classes: the last of those that are favourable, or else of all."""
    if not fitted.score_classes:
        return 0
    if favour and favour.levels:
        return favour.levels[-1]
    return len(fitted.score_classes) - 1


def _splits(fitted: Fitted, rows: ScoredRows, contrast: Contrast) -> dict[str, list[GapSplit]]:
    """The gap of `ml` is split with `ml`, and the recorded gap with the spec's own equation."""
    members, own_equation = rows.members(contrast)[1], fitted.equations[fitted.plan.outcome]
    score_gaps, recorded_gaps = (
        np.array([gap.value for gap in gaps], float)
        for gaps in (rows.score_gap("ml", contrast), rows.recorded_gap(contrast))
    )
    if np.isnan(score_gaps).any():
        return {}
    equation = fitted.outcomes["ml"]
    of_ml = split_gap(
        fitted, equation, take(rows.columns, members), rows.sampling.weights[members], contrast, score_gaps
    )
    if np.isnan(recorded_gaps).any():
        return {"ml": of_ml}
    if equation is own_equation and rows.labelled[members].all():
        of_outcome = [replace(split, gap=gap) for split, gap in zip(of_ml, recorded_gaps.tolist(), strict=True)]
    else:
        members = members & rows.labelled
        columns = take(rows.columns, members)
        of_outcome = split_gap(fitted, own_equation, columns, rows.sampling.weights[members], contrast, recorded_gaps)
    return {"ml": of_ml, "outcome": of_outcome}


def _completed(
    comparison: ScoreContrast, column: int, metrics: Metrics, splits: dict[str, list[GapSplit]]
) -> ScoreContrast:
    """The comparison of one score column, with what its twins add."""
    fairness = {}
    for name, known in comparison.fairness.items():
        added = {metric: means[column] for (metric, predictor), means in metrics.items() if predictor == name}
        fairness[name] = replace(known, **added)
    return replace(comparison, fairness=fairness, splits={target: each[column] for target, each in splits.items()})
