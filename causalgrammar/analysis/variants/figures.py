"""Each variant's figures on the same held-out people, and its paired differences from the first variant's."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from ...data.preparation.population import Population
from ...model.predictors.decision_rules import Favour
from ...model.scm.groups import LEAST_ROWS
from ..evaluation.metrics import accuracy_influences
from ..stats.clusters import cluster_sums, clustered_variance

_MISS = 0.05
_DRAWS = 4_000


@dataclass(frozen=True)
class Attribute:
    """Who is in which level, among the held-out people."""

    codes: Array
    levels: tuple[str, ...]
    advantaged: int
    sizes: Array

    @property
    def counted(self) -> list[int]:
        """A few people's chance would hide what the variants do, so small levels count only if two others don't."""
        sizeable = np.flatnonzero(self.sizes >= LEAST_ROWS)
        return (sizeable if len(sizeable) > 1 else np.flatnonzero(self.sizes)).tolist()


@dataclass(frozen=True)
class Figure:
    value: float
    influence: Array  # each row's share of the figure's sampling error
    level: str = ""  # whom it is about: the level with the largest gap, or with the lowest selection rate
    rates: tuple["Figure", ...] = ()  # of a ratio: each level's


@dataclass(frozen=True)
class Difference:
    """From the first variant. The margin is that of a 95% confidence interval, over the held-out people."""

    estimate: float
    margin: float | None


@dataclass(frozen=True)
class VariantFigures:
    scores: Array
    selected: Array | None
    accuracy: dict[str, Figure]  # accuracy and auc, or for a number, r_squared and rmse
    gaps: dict[str, Figure]
    ratios: dict[str, Figure]
    level_gaps: dict[str, dict[str, float]]


class HeldOut:
    def __init__(self, people: Population, attributes: dict[str, Attribute], favour: Favour | None) -> None:
        """With over two classes, `favour` says whose chance is the score."""
        self.people, self.attributes, self._favour = people, attributes, favour
        self._weights = np.ones(people.rows) if people.weights is None else people.weights

    def figures(self, scores: Array, selected: Array | None) -> VariantFigures:
        score = self._favour.column(scores) if self._favour else scores[:, 0]
        gaps, ratios, level_gaps = {}, {}, {}
        for name, attribute in self.attributes.items():
            each = self._gaps(score, attribute)
            level_gaps[name] = {gap.level: gap.value for gap in each.values()}
            if counted := [gap for code, gap in each.items() if code in attribute.counted] or list(each.values()):
                gaps[name] = max(counted, key=lambda gap: abs(gap.value))
            if selected is not None and (ratio := self._ratio(selected, attribute)):
                ratios[name] = ratio
        return VariantFigures(score, selected, self._accuracy(scores), gaps, ratios, level_gaps)

    def mean(self, values: Array) -> float:
        return float(np.average(values, weights=self._weights))

    def differences(self, figures: dict[str, Figure], first: dict[str, Figure]) -> dict[str, Difference]:
        """Both variants saw the same people, so most of their sampling error cancels."""
        differences = {}
        for name in (name for name in figures if name in first):
            influence = figures[name].influence - first[name].influence
            uncertainty = clustered_variance(influence, self.people.clusters, counts=self.people.counts)
            margin = uncertainty.half_width(_MISS) if uncertainty.freedom else None
            if margin and figures[name].level != first[name].level and figures[name].rates:
                margin = self._margin_where_the_lowest_changes(figures[name].rates, first[name].rates)
            differences[name] = Difference(figures[name].value - first[name].value, margin)
        return differences

    def _margin_where_the_lowest_changes(self, own: tuple[Figure, ...], first: tuple[Figure, ...]) -> float:
        """The lowest rate over the highest has a corner there, so the rates are drawn from their joint normal."""
        people, rates = self.people, (*own, *first)
        sums = np.column_stack([cluster_sums(rate.influence, people.clusters) for rate in rates])
        if people.clusters is None and people.counts is not None:
            sums = sums / np.sqrt(people.counts)[:, None]
        random = np.random.default_rng(0)
        drawn = random.multivariate_normal([rate.value for rate in rates], sums.T @ sums, _DRAWS, check_valid="ignore")
        drawn = np.maximum(drawn, np.finfo(float).tiny)
        ratio, first_ratio = (side.min(axis=1) / side.max(axis=1) for side in np.hsplit(drawn, 2))
        return float(np.ptp(np.quantile(ratio - first_ratio, [_MISS / 2, 1 - _MISS / 2])) / 2)

    def _mean_among(self, values: Array, rows: Array) -> Figure:
        shares = self._weights * rows / (self._weights @ rows)
        mean = float(shares @ values)
        return Figure(mean, shares * (values - mean))

    def _accuracy(self, scores: Array) -> dict[str, Figure]:
        people, known = self.people, self.people.labelled
        is_numeric = people.variables[people.outcome].numeric
        truth = people.columns[people.outcome][known]
        found = accuracy_influences(scores[known], truth, self._weights[known], is_numeric)
        names = {"r_squared": "prediction", "rmse": "rmse"} if is_numeric else {"accuracy": "accuracy", "auc": "auc"}
        figures = {}
        for name, key in names.items():
            if key in found and np.isfinite(found[key][0]):
                terms = np.zeros(people.rows)
                terms[known] = found[key][1]
                figures[name] = Figure(float(found[key][0]), self._mean_among(terms, known).influence)
        return figures

    def _gaps(self, score: Array, attribute: Attribute) -> dict[int, Figure]:
        """The advantaged level's mean score, less each other level's."""
        means = {
            int(code): self._mean_among(score, attribute.codes == code) for code in np.flatnonzero(attribute.sizes)
        }
        if (base := means.pop(attribute.advantaged, None)) is None:
            return {}
        return {
            code: Figure(base.value - mean.value, base.influence - mean.influence, attribute.levels[code])
            for code, mean in means.items()
        }

    def _ratio(self, selected: Array, attribute: Attribute) -> Figure | None:
        """The lowest selection rate over the highest."""
        rates = {code: self._mean_among(selected.astype(float), attribute.codes == code) for code in attribute.counted}
        order = sorted(rates, key=lambda code: rates[code].value)
        lowest, highest = rates[order[0]], rates[order[-1]]
        if len(rates) < 2 or not highest.value:
            return None
        ratio = lowest.value / highest.value
        influence = (lowest.influence - ratio * highest.influence) / highest.value
        return Figure(ratio, influence, attribute.levels[order[0]], tuple(rates.values()))


@dataclass(frozen=True)
class Variant:
    """What is kept of a variant: no row's score. One that could not be fitted has a `reason`, and no figures."""

    name: str
    correct_lines: tuple[str, ...]
    corrected: tuple[str, ...]
    reason: str | None
    accuracy: dict[str, float]
    gaps: dict[str, float]
    ratios: dict[str, float]
    worst: dict[str, dict[str, str]]  # under gaps and ratios, whom each attribute's figure is about
    level_gaps: dict[str, dict[str, float]]
    differences: dict[str, dict[str, Difference]]  # under accuracy, gaps and ratios
    moved: float | None = None
    selected: float | None = None
    gained: float | None = None
    lost: float | None = None

    @property
    def changed(self) -> float | None:
        return None if self.gained is None or self.lost is None else self.gained + self.lost

    @staticmethod
    def refused(name: str, correct_lines: tuple[str, ...], corrected: tuple[str, ...], reason: str) -> "Variant":
        return Variant(name, correct_lines, corrected, reason, {}, {}, {}, {}, {}, {})


def measured_variant(
    name: str,
    correct_lines: tuple[str, ...],
    corrected: tuple[str, ...],
    held: HeldOut,
    own: VariantFigures,
    first: VariantFigures,
) -> Variant:
    selected = gained = lost = None
    if own.selected is not None and first.selected is not None:
        selected = held.mean(own.selected)
        gained, lost = held.mean(own.selected & ~first.selected), held.mean(first.selected & ~own.selected)
    kinds = {"accuracy": own.accuracy, "gaps": own.gaps, "ratios": own.ratios}
    values = {kind: {key: figure.value for key, figure in figures.items()} for kind, figures in kinds.items()}
    return Variant(
        name,
        correct_lines,
        corrected,
        reason=None,
        accuracy=values["accuracy"],
        gaps=values["gaps"],
        ratios=values["ratios"],
        worst={kind: {key: figure.level for key, figure in kinds[kind].items()} for kind in ("gaps", "ratios")},
        level_gaps=own.level_gaps,
        differences={kind: held.differences(figures, getattr(first, kind)) for kind, figures in kinds.items()},
        moved=held.mean(np.abs(own.scores - first.scores)),
        selected=selected,
        gained=gained,
        lost=lost,
    )


@dataclass(frozen=True)
class ComparedVariants:
    variants: tuple[Variant, ...]
    of_one_spec: bool
    predictor: str
    score: str  # what it stands for
    numeric_outcome: bool
    rule: str | None
    rows: int
    training_rows: int
    advantaged: dict[str, str]
    small_levels: dict[str, tuple[str, ...]]  # those that the largest gap and the ratio leave out
    rough: tuple[str, ...]  # attributes with no two levels that are not small, so that the small ones count
    classes: int  # of the outcome; 0 for a number

    @property
    def measured(self) -> list[Variant]:
        """The first is the one that the others are compared with."""
        return [variant for variant in self.variants if variant.reason is None]
