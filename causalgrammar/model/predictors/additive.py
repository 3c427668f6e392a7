"""A short cut to the values of formulas.py for additive equations, which builds no twins.

Let t(s, a) be the outcome's parameters. If each sensitive attribute enters them on its own, and so does each mediator,
and a twin's mediators are the person's plus a constant, then for any row

    t(s', a)        = base + direct[s']                       where base = t(the first group, a)
    t(s', a(s''))   = base - shift[s] + shift[s''] + direct[s']

So with neutral = base - shift[s], and f the score at given parameters:

    eo  = sum over s'        of p(s')        f(base + direct[s'])
    pcf = sum over s'        of p(s')        f(neutral + shift[s'] + direct[s'])
    aa  = sum over s', s''   of p(s') p(s'') f(neutral + shift[s''] + direct[s'])
"""

from functools import cached_property

import numpy as np

from ...data.columns import Array, Columns, pick, row_count, take
from ..numerics.design import Regression
from ..numerics.equation import each_setting
from ..scm.fitted import Fitted
from ..scm.twins import single_draws
from .mixtures import Mixture


class OnePass:
    """`has_eo` says whether the first line above holds for a model, and `has_twins` whether both do."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self._outcome = fitted, fitted.outcomes["ml"]
        plan = fitted.plan
        learners = [self._outcome.learner, *(fitted.equations[name].learner for name in plan.mediators)]
        # Levels have their shifts in a table, one attribute at a time. With a number, each row's is worked out.
        are_apart = [
            (each.is_separable_in if fitted.bands else each.is_additive_in)(plan.sensitive) for each in learners
        ]
        self.has_eo = are_apart[0]
        self.has_twins = (
            fitted.shifts_only and all(are_apart) and all(each.is_additive_in(plan.mediators) for each in learners)
        )

    def base(self, columns: Columns) -> Array:
        first_group = next(each_setting(self._fitted.groups.codes, row_count(columns)))
        return self._outcome.learner.locate(columns | first_group)

    def neutral(self, base: Array, columns: Columns) -> Array:
        return base - self._shift(columns)

    @cached_property
    def eo(self) -> Mixture:
        return Mixture.of(self._outcome.noise, self._direct, self._fitted.groups.shares)

    @cached_property
    def aa(self) -> Mixture:
        twin = Mixture.of(self._outcome.noise, self._shift(self._fitted.groups.codes), self._fitted.groups.shares)
        return twin.around(self.eo)

    @cached_property
    def pcf(self) -> Mixture:
        groups = self._fitted.groups
        return Mixture.of(self._outcome.noise, self._direct + self._shift(groups.codes), groups.shares)

    @cached_property
    def _direct(self) -> Array:
        """direct[s'] for each group."""
        probe = self._typical_rows(len(self._fitted.groups))
        return self._outcome.learner.locate(probe | self._fitted.groups.codes) - self.base(probe)

    def _shift(self, columns: Columns) -> Array:
        """shift[s] for each row."""
        if self._fitted.bands:
            return self._through_twins(pick(columns, self._fitted.plan.sensitive))
        return np.asarray(sum(shifts.take(columns[name], axis=0) for name, shifts in self._level_shifts.items()))

    @cached_property
    def _level_shifts(self) -> dict[str, Array]:
        """What moving each attribute from its first level adds through the twin. One row's twins tell."""
        fitted, shifts = self._fitted, {}
        for name in fitted.plan.sensitive:
            levels = np.arange(fitted.variables[name].width)
            shifts[name] = self._through_twins({name: levels})
        return shifts

    def _through_twins(self, settings: Columns) -> Array:
        """What a typical row's twin adds to `base`, with its attributes set to each row of `settings`."""
        plan, rows = self._fitted.plan, row_count(settings)
        probe = self._typical_rows(rows)
        groups = pick(probe, plan.sensitive) | settings
        twins = single_draws(plan.scoring_route, self._fitted.equations, probe, groups, np.zeros(rows, np.uint64))
        return self.base(probe | twins) - self.base(self._typical_rows(1))

    def _typical_rows(self, rows: int) -> Columns:
        """Rows at the centre of the data, where differences lose the fewest digits."""
        fitted, probe = self._fitted, self._fitted.blank_rows(1)
        learners = [self._outcome.learner, *(fitted.equations[name].learner for name in fitted.plan.mediators)]
        terms = [term for learner in learners if isinstance(learner, Regression) for term in learner.design.terms]
        for factor in (factor for term in terms for factor in term):
            if factor.kind == "number" and fitted.variables[factor.name].numeric:
                probe[factor.name][0] = factor.centre
        return take(probe, np.zeros(rows, int))
