"""The predictors of Wang, Sridhar and Blei (2019), as their formulas state them.

    s      the sensitive attributes, and p(s) their distribution: `groups`
    x      the outcome's other inputs, and x(s') what they would have been in group s': `twins`
    f      the outcome's equation

Every model can be scored here. Beside this file, additive.py is a short cut for additive equations and sampled.py a
quick estimate for taking means. The tests hold both to these functions, and scorer.py chooses among the three.
"""

from collections.abc import Callable

import numpy as np

from ...data.columns import Array, Columns
from ..numerics.equation import Equation
from ..scm.groups import Groups
from ..scm.interventions import GroupTwins


def ml(f: Equation, people: Columns) -> Array:
    """The usual predictor, which reads the person's own group.

    ml(s, x) = f(s, x)
    """
    return f.score(people)


def eo(f: Equation, groups: Groups, people: Columns) -> Array:
    """Equal opportunity: the same inputs get the same score, whoever has them.

    eo(x) = sum over s' of p(s') f(s', x)
    """
    in_each_group = map(f.noise.score, f.learner.locate_each(people, groups.codes))
    return np.asarray(sum(share * score for share, score in zip(groups.shares, in_each_group, strict=True)))


def aa(eo: Callable[[Columns], Array], groups: Groups, twins: GroupTwins) -> Array:
    """Affirmative action: a person gets the same score as their counterfactual in any other group.

    aa(s, x) = sum over s' of p(s') E[ eo(x(s')) | s, x ]
    """
    return _mean_over(groups, twins.expected(eo))


def pcf(f: Equation, groups: Groups, twins: GroupTwins) -> Array:
    """A baseline beside `aa`, in which each twin is scored under its own group's label alone.

    pcf(s, x) = sum over s' of p(s') E[ f(s', x(s')) | s, x ]
    """
    return _mean_over(groups, twins.expected(f.score))


def _mean_over(groups: Groups, scores: Array) -> Array:
    """`scores` is rows by groups by classes. A running sum adds in one order, whatever the number of rows."""
    return np.cumsum(scores * groups.shares[:, None], axis=1)[:, -1]
