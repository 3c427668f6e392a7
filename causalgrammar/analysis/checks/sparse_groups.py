"""Groups that are small or empty, and levels that are no group at all."""

import math
from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from ..._findings import Finding
from ..._text import counted, listing, quote
from ...data.cells.spelling import means_unknown
from ...data.columns import pick
from ...model.scm.groups import LEAST_ROWS, describe_group, tally
from ...spec.language.spec import spell
from .sample import CheckedRows

_MOST_SHOWN = 4


def check_group_sizes(sample: CheckedRows) -> Iterator[Finding]:
    sensitive, variables = sample.plan.sensitive, sample.banded_variables
    groups = tally(pick(sample.banded_columns, sensitive), sample.counts)
    if small := [group for group in np.argsort(groups.counts, kind="stable") if groups.counts[group] < LEAST_ROWS]:
        shown = [f"{describe_group(groups.levels(group, variables))} ({groups.counts[group]})" for group in small]
        message = f"groups with fewer than {LEAST_ROWS} rows have rough twins and metrics: {first_few(shown)}"
        has_rare_levels = any(len(sample.variables[name].levels) > 2 for name in sensitive)
        fix = "join the rare levels of a sensitive attribute with `other = *`" if has_rare_levels else "add more rows"
        yield Finding("warning", "small-group", message, sensitive, fix)
    shape = [len(variables[name].levels) for name in sensitive]
    if (empty := math.prod(shape) - len(groups)) > 0:
        seen = set(zip(*groups.codes.values(), strict=True))
        absent = (codes for codes in product(*map(range, shape)) if codes not in seen)
        shown = [
            describe_group({name: variables[name].levels[code] for name, code in zip(sensitive, codes, strict=True)})
            for codes in islice(absent, _MOST_SHOWN)
        ]
        message = (
            f"no row is in {first_few(shown, empty)}; such a group gets no weight, "
            "and metrics that put people in it extrapolate"
        )
        yield Finding("warning", "empty-group", message, sensitive)


def check_unknown_levels(sample: CheckedRows) -> Iterator[Finding]:
    for name in sample.recorded_attributes:
        levels = sample.variables[name].levels
        if unknown := [code for code, level in enumerate(levels) if means_unknown(level)]:
            members = np.isin(sample.columns[name], unknown)
            rows = int(members.sum() if sample.counts is None else sample.counts @ members)
            message = (
                f"{listing(quote(levels[code]) for code in unknown)} counts as a group of {quote(name)} "
                f"({counted(rows, 'row')}), though it seems to mean that the value is unknown"
            )
            codes = ", ".join(spell(sample.variables[name].spellings[code]) for code in unknown)
            fix = f"to leave those rows out, add the line: missing {spell(name)}: {{{codes}}}"
            yield Finding("warning", "unknown-level", message, (name,), fix, figures={"effect": rows / sample.people})


def first_few(shown: list[str], count: int | None = None) -> str:
    more = (len(shown) if count is None else count) - _MOST_SHOWN
    return "; ".join(shown[:_MOST_SHOWN]) + (f"; and {more:,} more" if more > 0 else "")
