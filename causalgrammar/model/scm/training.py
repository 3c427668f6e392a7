"""The training rows, and each equation's share of them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._text import quote
from ...data.columns import Array, Columns, Variable, Variables, labelled, pick, present, take
from ...data.preparation.population import Population
from ...errors import DataError
from ...spec.graph.compile import shifted_indicators
from ...spec.graph.plan import Plan, curves, formula_of
from ...spec.graph.shared_causes import with_partners
from ...spec.language.spec import Formula, Spec, class_names
from ..families.substitute import Classes, fit_classes
from ..monotone import Directions, input_directions
from ..numerics.equation import Task
from .bands import Bands, learn_bands
from .groups import Groups, advantaged_levels, training_groups
from .keys import row_keys
from .quadrature import with_numbers

# In a sample that favours rare values: the rows drawn for the values of each set of nodes. Those for none are plain.
Draws = dict[tuple[str, ...], Array]
# A number pins its noise down, near enough, if two people share a value less often than this.
_RARE_TIE = 0.01
# A group with no gaps at all would send its logit to minus infinity. This ridge is a tenth of a row's pull.
_ABSENCE_PENALTY = 0.1
# The fit of a substitute's classes can stop at a local peak, so it starts from several places.
_RESTARTS = 10


@dataclass(frozen=True)
class Training:
    """Training rows in a fixed order, with each substitute's class filled in. Some may have no outcome."""

    spec: Spec
    plan: Plan
    columns: Columns
    variables: Variables
    classes: dict[str, Classes]
    seed: int
    advantaged: dict[str, int]
    drawn_for: Draws
    weights: Array | None = None
    # The population's groups by its discrete attributes, if these rows are a sample that distorts them.
    known_groups: Groups | None = None
    bands: dict[str, Bands] = field(default_factory=dict)  # of each sensitive attribute that is a number
    clusters: Array | None = None  # as in `Population`, and so are the counts
    counts: Array | None = None

    @property
    def discrete_attributes(self) -> tuple[str, ...]:
        return tuple(name for name in self.plan.sensitive if name not in self.bands)

    @cached_property
    def groups(self) -> Groups:
        """p(s)."""
        discrete = self.discrete_attributes
        groups = self.known_groups
        if discrete and not groups:
            groups = training_groups(self.columns, discrete, self.weights if self.counts is None else self.counts)
        if groups and not self.bands:
            return groups
        # No row is drawn for the size of a number, so within a group its distribution is the population's.
        rows = self._drawn_within(set(self.plan.sensitive)) if self.drawn_for else slice(None)
        attributes = take(pick(self.columns, self.plan.sensitive), rows)
        return with_numbers(groups, attributes, None if self.weights is None else self.weights[rows])

    @property
    def plain_rows(self) -> Array | slice:
        """The rows that stand for the population, without any that were added for being rare."""
        return self.drawn_for.get((), slice(None))

    @property
    def plain_columns(self) -> Columns:
        return take(self.columns, self.plain_rows)

    @cached_property
    def directions(self) -> Directions:
        """What `monotone` asks of the outcome's inputs."""
        return input_directions(self.spec, self.plan.inputs[self.plan.outcome], self.columns)

    def task(self, node: str, inputs: tuple[str, ...], replaced: Columns | None = None) -> Task:
        """The node's equation, on every row that has a value of it. `replaced` stands in for some of the inputs."""
        values = self.columns[node]
        known = labelled(values) if node == self.plan.outcome else present(values)
        task = self._task(self.variables[node], values, known, inputs, self._formula(node), replaced or {})
        is_bound = node == self.plan.outcome and task.formula.family == "boosted" and not replaced
        return replace(task, monotone=self.directions.of_inputs) if is_bound else task

    def absence_task(self, node: str) -> Task:
        """The equation of whether a number is missing, which reads what the number's own equation reads."""
        absent, own = np.isnan(self.columns[node]), self._formula(node)
        terms = own.terms if node in self.spec.formulas else curves(self.spec)
        formula = own if own.family == "boosted" else Formula("logistic", terms, {"penalty": _ABSENCE_PENALTY})
        target = Variable(node, "binary", ("recorded", "missing"))
        return self._task(target, absent.astype(np.int32), np.ones_like(absent), self.plan.inputs[node], formula, {})

    def _formula(self, node: str) -> Formula:
        formula, node_type = formula_of(self.spec, node), self.spec.nodes[node].type
        if node in self.plan.carried and formula.family == "linear" and node_type != "continuous":
            # A twin must be in a real group.
            return Formula("quantile") if node_type == "count" else Formula("logistic", curves(self.spec))
        is_open = node not in self.spec.formulas and formula.family == "logistic"
        if is_open and node in self.plan.partners and not shifted_indicators(self.spec, self.plan, node):
            # What a partner says of the shared cause is seldom a straight line, or the same in every group.
            return Formula("auto")
        return formula

    def _drawn_within(self, given: set[str]) -> Array:
        """Rows chosen for these nodes leave a distribution given them unbiased. Rows chosen for others would not."""
        return np.any([rows for nodes, rows in self.drawn_for.items() if given.issuperset(nodes)], axis=0)

    def _task(
        self,
        target: Variable,
        values: Array,
        known: Array,
        inputs: tuple[str, ...],
        formula: Formula,
        replaced: Columns,
    ) -> Task:
        if self.drawn_for:
            known = known & self._drawn_within(set(inputs).difference(replaced))
        if not known.any():
            raise DataError(f"the column {quote(target.name)} has too few values to fit its equation; leave it out")
        columns = pick(self.columns | replaced, inputs) or {target.name: values}
        # A `let` of other numbers than the recorded ones can fail where the recorded ones never did.
        gapped = {name for name, stand_in in replaced.items() if not present(stand_in).all()}
        variables = tuple(
            replace(self.variables[name], missing=True) if name in gapped else self.variables[name] for name in inputs
        )
        weights = self.weights if self.counts is None else self.counts.astype(float)
        task = Task(target, values, variables, columns, formula, self.plan.sensitive, self.seed, weights)
        task = replace(task, clusters=self.clusters, counts_people=self.counts is not None)
        return task.on_rows(slice(None) if known.all() else known)


def prepare(
    spec: Spec,
    plan: Plan,
    population: Population,
    seed: int,
    drawn_for: Draws | None = None,
) -> Training:
    """The result's plan is the one to use from here on: it also links the nodes that share a cause."""
    columns, variables, drawn_for = population.columns, population.variables, drawn_for or {}
    weights, clusters, counts = population.weights, population.clusters, population.counts
    if _depends_on_order(spec, plan, variables):
        keys = row_keys(columns, columns, seed)
        order = np.lexsort([each for each in (clusters, weights, keys) if each is not None])
        columns, drawn_for = take(columns, order), take(drawn_for, order)
        weights, clusters, counts = (None if each is None else each[order] for each in (weights, clusters, counts))
    plain = drawn_for.get((), slice(None))
    plain_weights = None if weights is None else weights[plain]
    classes = {
        name: fit_substitute(spec, name, take(columns, plain), variables, seed, plain_weights)
        for name in spec.substitutes
    }
    for name, found in classes.items():
        levels = class_names(len(found.shares))
        variables = variables | {name: Variable(name, "categorical", levels, spellings=levels)}
        columns = columns | {name: found.assign(columns)}
    bands = learn_bands(spec, take(pick(columns, spec.sensitive), plain), plain_weights)
    advantaged = advantaged_levels(spec, columns, variables, weights, bands)
    plan = with_partners(spec, plan, lambda name: _uncertainty(spec.formula(name), variables[name], columns[name]))
    return Training(
        spec,
        plan,
        columns,
        variables,
        classes,
        seed,
        advantaged,
        drawn_for,
        weights,
        bands=bands,
        clusters=clusters,
        counts=counts,
    )


def _depends_on_order(spec: Spec, plan: Plan, variables: Variables) -> bool:
    """Whether some fit samples rows or draws noise, so that the rows' order must not be the user's."""
    if spec.substitutes or spec.formula(plan.outcome).family not in ("linear", "logistic", "poisson"):
        return True
    if any(spec.formula(name).family == "boosted" or variables[name].numeric for name in plan.carried):
        return True
    return any(
        spec.formula(name).family not in ("linear", "let") or (variables[name].numeric and variables[name].missing)
        for name in plan.corrected
    )


def _uncertainty(formula: Formula, variable: Variable, values: Array) -> float:
    """The chance that two people have the same value, or are both without one; 0 if a value pins its noise down."""
    if formula.family == "linear" and not (variable.numeric and variable.missing):
        return 0.0
    shares = np.unique(values, return_counts=True)[1] / len(values)
    tie = float(shares @ shares)
    return 0.0 if variable.numeric and tie < _RARE_TIE else tie


def fit_substitute(
    spec: Spec, name: str, columns: Columns, variables: Variables, seed: int, weights: Array | None = None
) -> Classes:
    children = [variables[c] for c in sorted(spec.graph.successors(name)) if c in spec.columns and c != spec.outcome]
    options = spec.formula(name).options
    groups, restarts = int(options.get("groups", 2)), int(options.get("restarts", _RESTARTS))
    return fit_classes(children, columns, groups, restarts, seed, weights)
