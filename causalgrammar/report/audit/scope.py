"""Which rows an audit covers and which it leaves out, in plain sentences."""

from collections.abc import Iterator
from dataclasses import replace

from ..._text import counted, shorten
from ...analysis.audit.figures import AuditFigures
from ...data.preparation.row_selection import left_out_sentence
from .wording import short, some_names

# These sentences are on the first page, which must stay one page.
_MOST_REASONS, _MOST_REASON_LENGTH, _MOST_ATTRIBUTES = 4, 70, 3


def scope_sentence(figures: AuditFigures) -> str:
    favour, name = figures.favour, short(figures.outcome)
    wanted = f"{name} = {short(favour.label)}" if figures.is_share else f"a {favour.label} {name}"
    stated = "is favourable" if figures.favour_stated else "is taken to be favourable (if not, use --favourable)"
    weighted = ", with their sampling weights" if figures.weighted else ""
    return f"What was recorded in {counted(figures.rows, 'row')}{weighted}. Here {wanted} {stated}."


def left_out_sentences(figures: AuditFigures) -> Iterator[str]:
    entries = sorted(figures.left_out, key=lambda each: -each.rows)
    if not entries:
        yield "No row was dropped."
    for entry in entries[:_MOST_REASONS]:
        sentence = left_out_sentence(replace(entry, reason=shorten(entry.reason, _MOST_REASON_LENGTH)))
        if sentence.startswith("`"):
            sentence = "the rule " + sentence.replace("`", '"')
        yield f"{sentence[0].upper()}{sentence[1:]}."
    if rest := entries[_MOST_REASONS:]:
        yield f"{counted(len(rest), 'other reason')} left out {counted(sum(each.rows for each in rest), 'row')}."
    if unlabelled := figures.rows - figures.labelled:
        yield f"The rates and gaps also leave out {counted(unlabelled, 'row')} with no outcome."
    for table in [table for table in figures.tables if len(table.attributes) == 1][:_MOST_ATTRIBUTES]:
        if unknown := sum(group.rows for group in table.groups if group.unknown):
            yield f"In {counted(unknown, 'row')}, {short(table.attributes[0])} is unknown; they are shown apart."
    if tiny := [gap.level for gap in figures.gaps if gap.split is None]:
        yield f"Too few rows to judge: {some_names(tiny)}."
    if figures.sampled_rows is not None:
        yield f"The groups' means use every row, and all else a sample of {figures.sampled_rows:,}."
