"""Scores one block of a table after another."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._notices import muted, notify
from .._text import counted, listing
from ..data.cells.codebook import Encoded
from ..data.cells.table import Table
from ..data.columns import Array
from ..errors import UsageError
from ..model.predictors.decision_rules import Rule, input_keys
from ..model.predictors.requested import cautions
from ..model.scm.keys import told_apart
from .engine import DEFAULT_PREDICTORS, Engine, UnseenGroups
from .reason_columns import Decisions, ReasonColumns
from .training_range import OutsideRange

# With less variety than this, the same draw for the same row would visibly distort the rate of anything drawn.
LEAST_VARIETY = 2_000


def default_predictors(engine: Engine, tables: Iterable[Table] = ()) -> list[str]:
    """The usual three and those that the spec asks for. For a table made for `blind`, those that can score it."""
    fitted = engine.fitted
    names = [*DEFAULT_PREDICTORS, *fitted.added]
    if "blind" not in names or fitted.classes or (table := next(iter(tables), None)) is None:
        return names
    sources = engine.spec.preparation.sources(fitted.plan.sensitive)
    if table.positions(sources, engine.spec.file_columns, optional=True):
        return names
    names = [name for name in names if set(fitted.needs(name)).isdisjoint(fitted.plan.sensitive)]
    notify(f"{table.source} has no sensitive column, so it gets only the scores that read none: {listing(names)}")
    return names


def rule_and_reasons(
    engine: Engine, names: Sequence[str], decide: str | None, reasons: object, favourable: object, seed: int
) -> tuple[Rule | None, ReasonColumns | None]:
    """What `predict` adds to the scores. Anything that their user must know is said now."""
    rule = None if decide is None and reasons is not None else engine.rule(decide, favourable, seed)
    for caution in cautions(engine.fitted, names, rule):
        notify(caution)
    return rule, None if reasons is None else ReasonColumns(engine, names, reasons, favourable, rule)


class Run:
    """Scores one block after another, and then says what it met."""

    def __init__(self, engine: Engine, predictors: Sequence[str] = (), on_unknown: str = "error") -> None:
        self._engine, self._predictors, self._on_unknown = engine, predictors, on_unknown
        self._nodes = list(dict.fromkeys(node for name in predictors for node in engine.fitted.needs(name)))
        self._blank = 0
        self._first_blank = ""
        self._unseen = UnseenGroups(engine.fitted)
        self._outside: OutsideRange | None = None

    def read(self, table: Table, nodes: Sequence[str] | None = None) -> Encoded:
        encoded = self._engine.read(table, self._nodes if nodes is None else nodes, self._on_unknown)
        if blank := table.rows - np.count_nonzero(encoded.usable):
            self._blank += int(blank)
            self._first_blank = self._first_blank or table.locate(int(np.argmin(encoded.usable)))
        self._unseen.count(encoded.columns)
        if self._outside is None:
            self._outside = OutsideRange(self._engine.training_ranges(tuple(encoded.columns)), self._engine.fitted)
        self._outside.count(encoded.columns)
        return encoded

    def read_again(self, table: Table) -> Encoded:
        """Read a block whose notices have been given."""
        with muted():
            return self._engine.read(table, self._nodes, self._on_unknown)

    def score(self, encoded: Encoded) -> dict[str, Array]:
        """A row for each of the table's rows, NaN where it cannot be scored."""
        rows, offered = int(np.count_nonzero(encoded.usable)), len(encoded.usable)
        scores = self._engine.scorer.score(encoded.columns, rows, self._predictors)
        if rows == offered:
            return scores
        for name, values in scores.items():
            scores[name] = np.full((offered, values.shape[1]), np.nan)
            scores[name][encoded.usable] = values
        return scores

    def lot_keys(self, rule: Rule, encoded: Encoded) -> Array:
        """For a draw, a key for each usable row."""
        rows = int(np.count_nonzero(encoded.usable))
        attributes = self._engine.fitted.plan.attributes if rule.kind == "draw" else ()
        return input_keys(encoded.columns, attributes, rows)

    def decide(self, rule: Rule, scores: dict[str, Array], lot_keys: Array) -> Decisions:
        """Unless the rule is a threshold, these must be all the rows of the call."""
        blank = np.isnan(next(iter(scores.values()))[:, 0])
        rule.check_applicants(len(lot_keys))
        if rule.kind == "draw":
            self._check_variety(rule, len(lot_keys))
        numbers = told_apart(lot_keys) if rule.kind == "draw" else np.flatnonzero(~blank)
        decided = {}
        for name, values in scores.items():
            chosen = np.zeros(len(blank), np.int8)
            chosen[~blank] = rule.decide(values[~blank], numbers)
            decided[name] = chosen, blank.copy()
        return decided

    def _check_variety(self, rule: Rule, rows: int) -> None:
        """Where inputs repeat, only the seed can tell the people of different calls apart."""
        variety, trained_on = self._engine.fitted.variety, self._engine.about["training"]["rows"]
        # The variety counts each training row as the same as itself, so a small table has little.
        chance_of_same = (trained_on / variety - 1) / (trained_on - 1)
        if variety >= LEAST_VARIETY or chance_of_same < 1 / LEAST_VARIETY or not 0 < rows < LEAST_VARIETY:
            return
        advice = (
            "many people share their inputs under this model, and in separate calls with one seed they would share "
            "their lot in a draw; give each call a seed of its own, such as its first applicant's number"
        )
        if rows == 1 and not rule.seed:
            raise UsageError(f"{advice} (--seed, or in Python seed=)")
        notify(advice)

    def finish(self) -> None:
        if self._blank:
            notify(
                f"left {counted(self._blank, 'row')} blank, for unknown or missing values; "
                f"the first is in {self._first_blank}"
            )
        self._unseen.tell()
        if self._outside:
            self._outside.tell()
