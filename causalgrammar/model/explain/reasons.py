"""Why a score is what it is: its distance from a reference person's, split among the inputs.

A sensitive attribute is an input of `ml`, which scores on it directly, so there it can be a reason. The predictors
that build twins read it only to judge a person's values against their own group's. For them, the reference is put
in the person's own group, so that the group is never a reason.

Where there is a cut, the reference is the typical person who passes it most narrowly. The parts of anyone who is
refused then add up to a loss, so at least one input counts against them.
"""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Columns, pick, row_count, take
from ...errors import UsageError
from ...spec.graph.plan import Plan, is_computed
from ...spec.language.spec import Spec
from ..predictors.blind.predictor import search_of
from ..predictors.decision_rules import Favour, Rule
from ..predictors.reference import AMONG_THE_BEST, AT_THE_CUT, best_person, ladder, with_lets
from ..predictors.scorer import Scorer
from ..scm.keys import distinct_rows
from .shapley import Mixtures

NO_REFERENCE = "this model file is older than reasons, and lacks the reference that they need; fit the model again"
CONTRARY = (
    "blind marks such a value down to even out selection rates, though by the outcome's own equation it is better than "
    "the reference's. Do not give it to anyone as a shortcoming"
)
_BY_TWINS = ("fl", "aa", "pcf", "parity")
_CHUNK_CELLS = 2_000_000
# A part smaller than this share of all the parts' sizes could be the error of drawn twins, or else of rounding.
_DRAWN_ERROR, _ROUNDING_ERROR = 0.02, 1e-9


@dataclass(frozen=True)
class Cut:
    """The score that a reference must have, or better."""

    score: float
    selects_high: bool

    @staticmethod
    def at_threshold(threshold: float, selects_high: bool) -> "Cut":
        return Cut(threshold if selects_high else float(np.nextafter(threshold, -np.inf)), selects_high)

    @staticmethod
    def of(rule: Rule | None) -> "Cut | None":
        """A draw has none, and that of a rule that ranks is not known until it has decided."""
        return Cut.at_threshold(float(rule.amount), rule.favour.high) if rule and rule.kind == "threshold" else None

    @staticmethod
    def of_ranking(favour: Favour, scores: Array, chosen: Array) -> "Cut":
        """From everybody's scores and decisions. A reference must also beat those who lose a tie by lot."""
        sign = 1 if favour.high else -1
        merits = sign * favour.column(scores)
        least = np.nextafter(merits[~chosen].max(initial=-np.finfo(float).max), np.inf)
        return Cut(sign * float(max(least, merits[chosen].min()) if chosen.any() else least), favour.high)

    def margins(self, scores: Array) -> Array:
        """By how much each score passes."""
        return (scores - self.score) * (1 if self.selects_high else -1)

    def narrowest(self, scores: Array) -> Array:
        """In each row, the place of the score that passes by least; or of the best, if none passes."""
        margins = self.margins(scores)
        passing = np.where(margins >= 0, margins, np.inf)
        return np.where((margins >= 0).any(axis=1), passing.argmin(axis=1), margins.argmax(axis=1))


@dataclass(frozen=True)
class Parts:
    """For each row, reference + the sum of its parts = score."""

    scores: Array
    references: Array
    reference_people: Columns
    parts: Array  # rows by inputs
    costs: Array  # the same, signed so that above 0 is against the person
    is_reason: Array
    is_contrary: Array  # a reason, though the outcome's own equation counts that value for the person

    def ranked(self) -> Array:
        """For each row, the inputs from the costliest down."""
        return np.argsort(-self.costs, axis=1, kind="stable")


class Reasons:
    def __init__(self, spec: Spec, scorer: Scorer, predictor: str, favour: Favour, cut: Cut | None = None) -> None:
        """With no `cut`, `blind` has that of the threshold which it was fitted for."""
        fitted = scorer.fitted
        if fitted.plan.features and not fitted.references:
            raise UsageError(NO_REFERENCE)
        self._spec, self._scorer, self._favour, self._needs = spec, scorer, favour, fitted.needs(predictor)
        self.predictor, self.in_own_group = predictor, predictor in _BY_TWINS
        search = search_of(fitted) if predictor == "blind" else None
        if search and cut is None:
            cut = Cut.at_threshold(search.threshold, favour.high)
        rungs = ladder(fitted) if cut else {}
        self._cut = cut if rungs else None
        if rungs and cut and predictor == "ml" and cut.margins(self._scores("ml", rungs, row_count(rungs))).max() < 0:
            # The advantaged levels need not be those that score best.
            rungs = _in_each(rungs, fitted.groups.codes)
        self._people = rungs or best_person(scorer, favour)
        self.description = AT_THE_CUT if rungs else AMONG_THE_BEST
        # Each input's name, and the nodes that change with it.
        self._nodes = {name: {name} for name in self._needs}
        self.recomputed: list[str] = []
        if self.in_own_group:
            self._nodes = {name: {name} for name in fitted.plan.features}
            self._place_lets(fitted.plan)
        self.inputs = tuple(sorted(self._nodes))
        self.mixtures = Mixtures.of(len(self.inputs))
        # To even out selection, blind may mark down a value that is good in itself. Its reader would assume otherwise.
        # A declared direction settles which values are the better ones, and blind keeps to it.
        self._may_be_contrary = np.array([bool(search and name not in (search.monotone or {})) for name in self.inputs])
        self._error = _DRAWN_ERROR if self.in_own_group and not fitted.is_exact else _ROUNDING_ERROR

    def split(self, columns: Columns, rows: int) -> Parts:
        count = len(self.mixtures.is_own)
        scores, on_merit = np.empty((count, rows)), np.zeros((count, rows))
        rungs = np.zeros(rows, int)
        step = max(1, _CHUNK_CELLS // (max(count, row_count(self._people)) * max(1, len(self._needs))))
        for start in range(0, rows, step):
            chunk = slice(start, min(start + step, rows))
            if not self._needs:
                scores[:, chunk] = self._scores(self.predictor, {}, 1)
                continue
            people = take(pick(columns, self._needs), chunk)
            rungs[chunk] = self._rungs(people)
            distinct, position = distinct_rows(self._mixed(people, take(self._people, rungs[chunk])))
            scores[:, chunk] = self._scores(self.predictor, distinct, row_count(distinct))[position].reshape(count, -1)
            if self._may_be_contrary.any():
                on_merit[:, chunk] = self._scores("eo", distinct, row_count(distinct))[position].reshape(count, -1)
        parts, against = self.mixtures.parts(scores), -1 if self._favour.high else 1
        costs = against * parts
        # A running sum adds in one order, whatever the number of rows.
        running = np.cumsum(np.abs(parts), axis=1)
        is_reason = costs > self._error * running[:, -1:]
        if self._cut and self.inputs:
            # However many inputs share a loss, the costliest is a reason.
            falls_short = against * (scores[-1] - scores[0]) > 0
            is_reason[np.arange(rows), costs.argmax(axis=1)] |= falls_short
        is_contrary = np.zeros_like(is_reason)
        if self._may_be_contrary.any():
            is_contrary = is_reason & self._may_be_contrary & (against * self.mixtures.parts(on_merit) < 0)
        return Parts(scores[-1], scores[0], take(self._people, rungs), parts, costs, is_reason, is_contrary)

    def _scores(self, predictor: str, columns: Columns, rows: int) -> Array:
        return self._favour.column(self._scorer.score(columns, rows, [predictor])[predictor])

    def _rungs(self, people: Columns) -> Array | int:
        """Each person's reference, among the made-up people. In another group, another may be nearest to the cut."""
        if self._cut is None:
            return 0
        count = row_count(self._people)
        if not self.in_own_group:
            return int(self._cut.narrowest(self._scores(self.predictor, self._people, count)[None])[0])
        groups, position = distinct_rows(pick(people, self._scorer.fitted.plan.sensitive))
        scores = self._scores(self.predictor, _in_each(self._people, groups), row_count(groups) * count)
        return self._cut.narrowest(scores.reshape(-1, count))[position]

    def _place_lets(self, plan: Plan) -> None:
        """A twin computes a corrected `let` afresh, so it cannot change apart from the nodes that it reads.

        If they matter only through it, they change as one input under its name. Otherwise its effect is theirs.
        """
        for name in (name for name in plan.mediators if is_computed(self._spec, name)):
            read = set(plan.inputs[name])
            members = set().union(*(self._nodes.get(node, ()) for node in read))
            readers = {node for node in (*plan.mediators, plan.outcome) if members.intersection(plan.inputs[node])}
            if read <= self._nodes.keys() and readers <= members | {name}:
                self._nodes = {node: nodes for node, nodes in self._nodes.items() if node not in read}
                self._nodes[name] |= members
            else:
                del self._nodes[name]
                self.recomputed.append(name)

    def _mixed(self, people: Columns, references: Columns) -> Columns:
        """Every row of the first mixture, then of the next, and so on."""
        count = len(self.mixtures.is_own)
        mixed = {name: np.tile(values, (count, 1)) for name, values in people.items()}
        for name, is_own in zip(self.inputs, self.mixtures.is_own.T, strict=True):
            for node in self._nodes[name]:
                mixed[node][~is_own] = references[node]
        fallback = {name: np.tile(references[name], count) for name in self.recomputed}
        columns = {name: values.ravel() for name, values in mixed.items()}
        columns = with_lets(self._spec, columns, self.recomputed, fallback)
        for name in self.recomputed:
            # The last mixture is the person, with whatever missing value their own `let` has.
            columns[name][-len(people[name]) :] = people[name]
        return columns


def _in_each(people: Columns, groups: Columns) -> Columns:
    """All these people in the first group, then all in the next, and so on."""
    group, person = np.divmod(np.arange(row_count(groups) * row_count(people)), row_count(people))
    return take(people, person) | take(groups, group)
