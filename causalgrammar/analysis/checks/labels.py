"""Who has an outcome. Where that differs by group, the recorded outcomes are a selection."""

from collections.abc import Iterator

import numpy as np

from ..._findings import Finding
from ..._text import quote
from ...model.scm.groups import LEAST_ROWS
from ..stats.significance import LEVEL, holm, spelled_p
from .sample import CheckedRows, gap_design_effect

_LEAST_DIFFERENCE = 0.03


def check_labelled_share(sample: CheckedRows) -> Iterator[Finding]:
    """Each level against the other rows, by a z test of the two shares on their effective numbers of rows."""
    from scipy.special import ndtr

    known, weights, outcome = sample.known(sample.plan.outcome), sample.weights, sample.plan.outcome
    if known.all() or not known.any():
        return
    overall = np.average(known, weights=weights)
    tests = []
    for attribute in sample.plan.sensitive:
        for code, level in enumerate(sample.banded_variables[attribute].levels):
            members = sample.banded_columns[attribute] == code
            if min(members.sum(), (~members).sum()) < LEAST_ROWS:
                continue
            own, others = (np.average(known[side], weights=weights[side]) for side in (members, ~members))
            inverse_rows = sum(1 / sample.effective_rows(side) for side in (members, ~members))
            inverse_rows *= gap_design_effect(known, members, weights, sample.clusters)
            z = (own - others) / np.sqrt(overall * (1 - overall) * inverse_rows)
            tests.append((float(others - own), float(2 * ndtr(-abs(z))), attribute, level, own, others))
    adjusted = holm([test[1] for test in tests])
    reported = set()
    for test, p_value in sorted(zip(tests, adjusted, strict=True), key=lambda pair: -pair[0][0]):
        shortfall, _, attribute, level, own, others = test
        if p_value < LEVEL / 2 and abs(shortfall) >= _LEAST_DIFFERENCE and attribute not in reported:
            reported.add(attribute)
            message = (
                f"{quote(outcome)} is recorded for {own:.0%} of rows with {attribute}={level}, and {others:.0%} of the "
                f"others ({spelled_p(p_value)}). Recorded rates, accuracy and error rates describe those rows alone"
            )
            fix = "make sure that whatever decided who got an outcome is among the outcome's inputs"
            figures = {"effect": abs(shortfall), "p_value": float(p_value)}
            yield Finding("warning", "labelled-share", message, (outcome, attribute), fix, figures=figures)
