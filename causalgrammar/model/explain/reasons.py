"""Why a score is what it is: its distance from a reference person's, split among the inputs.

A sensitive attribute is an input of `ml`, which scores on it directly, so there it can be a reason. The predictors
that build twins read it only to judge a person's values against their own group's. For them, the reference is put
in the person's own group, so that the group is never a reason.
"""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Columns, pick, take
from ...errors import UsageError
from ...spec.graph.plan import Plan, is_computed
from ...spec.language.spec import Spec
from ..predictors.decision_rules import Favour
from ..predictors.reference import reference_person, with_lets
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
class Parts:
    """For each row, reference + the sum of its parts = score."""

    scores: Array
    references: Array
    parts: Array  # rows by inputs
    costs: Array  # the same, signed so that above 0 is against the person
    is_reason: Array
    is_contrary: Array  # a reason, though the outcome's own equation counts that value for the person

    def ranked(self) -> Array:
        """For each row, the inputs from the costliest down."""
        return np.argsort(-self.costs, axis=1, kind="stable")


class Reasons:
    def __init__(self, spec: Spec, scorer: Scorer, predictor: str, favour: Favour) -> None:
        fitted = scorer.fitted
        if fitted.plan.features and not fitted.references:
            raise UsageError(NO_REFERENCE)
        self._spec, self._scorer, self._favour, self._needs = spec, scorer, favour, fitted.needs(predictor)
        self.predictor, self.reference = predictor, reference_person(fitted, favour)
        self.in_own_group = predictor in _BY_TWINS
        # Each input's name, and the nodes that change with it.
        self._nodes = {name: {name} for name in self._needs}
        self.recomputed: list[str] = []
        if self.in_own_group:
            self._nodes = {name: {name} for name in fitted.plan.features}
            self._place_lets(fitted.plan)
        self.inputs = tuple(sorted(self._nodes))
        self.mixtures = Mixtures.of(len(self.inputs))
        # To even out selection, blind may mark down a value that is good in itself. Its reader would assume otherwise.
        self._on_merit = Reasons(spec, scorer, "eo", favour) if predictor == "blind" else None
        self._error = _DRAWN_ERROR if self.in_own_group and not fitted.is_exact else _ROUNDING_ERROR

    def split(self, columns: Columns, rows: int) -> Parts:
        count = len(self.mixtures.is_own)
        scores = np.empty((count, rows))
        step = max(1, _CHUNK_CELLS // (count * max(1, len(self._needs))))
        for start in range(0, rows, step):
            chunk = slice(start, min(start + step, rows))
            scores[:, chunk] = (
                self._mixed_scores(take(pick(columns, self._needs), chunk)) if self._needs else self._flat
            )
        parts = self.mixtures.parts(scores)
        costs = -parts if self._favour.high else parts
        # A running sum adds in one order, whatever the number of rows.
        sizes = np.cumsum(np.abs(parts), axis=1)[:, -1:]
        is_reason = costs > self._error * sizes
        is_contrary = np.zeros_like(is_reason)
        if self._on_merit:
            is_contrary = is_reason & (self._on_merit.split(columns, rows).costs < 0)
        return Parts(scores[-1], scores[0], parts, costs, is_reason, is_contrary)

    @property
    def _flat(self) -> Array:
        """The score of a predictor that reads nothing."""
        return self._favour.column(self._scorer.score({}, 1, [self.predictor])[self.predictor])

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

    def _mixed_scores(self, people: Columns) -> Array:
        """Mixtures by rows."""
        count = len(self.mixtures.is_own)
        mixed = {name: np.tile(values, (count, 1)) for name, values in people.items()}
        for name, is_own in zip(self.inputs, self.mixtures.is_own.T, strict=True):
            for node in self._nodes[name]:
                mixed[node][~is_own] = self.reference[node][0]
        columns = {name: values.ravel() for name, values in mixed.items()}
        columns = with_lets(self._spec, columns, self.recomputed, self.reference)
        for name in self.recomputed:
            # The last mixture is the person, with whatever missing value their own `let` has.
            columns[name][-len(people[name]) :] = people[name]
        distinct, position = distinct_rows(columns)
        scores = self._scorer.score(distinct, int(position.max()) + 1, [self.predictor])[self.predictor]
        return self._favour.column(scores)[position].reshape(count, -1)
