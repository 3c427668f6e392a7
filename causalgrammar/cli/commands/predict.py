"""`causalgrammar predict`."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ..._parallel import ahead
from ..._text import quote
from ...api.engine import Engine
from ...api.reason_columns import ReasonColumns
from ...api.scoring_run import Decisions, Run, default_predictors, rule_and_reasons
from ...data.cells.spelling import name_key
from ...data.cells.table import Table
from ...data.columns import Array, take
from ...data.io.reader import TableFile
from ...errors import UsageError
from ...model.predictors.decision_rules import Rule
from ..paths import comma_separated
from ..streaming import counted_blocks, model_and_output, write_rows
from ..table_flags import model_data


def run(arguments: Namespace) -> None:
    engine, output = model_and_output(arguments)
    named = engine.predictor_names(comma_separated(arguments.predictor)) if arguments.predictor else None
    with model_data(engine, arguments) as data:
        names = named or default_predictors(engine, data)
        rule, reasons = rule_and_reasons(
            engine, names, arguments.decide, arguments.reasons, arguments.favourable, arguments.seed
        )
        run = Run(engine, names, arguments.on_unknown)
        write_rows(output, data, ahead(_scored(engine, data, run, rule, reasons, arguments.keep or [])))
    run.finish()
    if reasons:
        reasons.finish()


def _scored(
    engine: Engine, data: TableFile, run: Run, rule: Rule | None, reasons: ReasonColumns | None, keep: list[str]
) -> Iterator[Any]:
    whole = _decided_together(data, run, rule) if rule and rule.needs_all_rows else None
    if whole and reasons:
        reasons.rank(*whole)
    read_blocks = ((start, table, None if whole else run.read(table)) for start, table in counted_blocks(data))
    for start, table, encoded in ahead(read_blocks):
        if whole:
            rows = slice(start, start + table.rows)
            scores = take(whole[0], rows)
            decided = {name: (chosen[rows], blank[rows]) for name, (chosen, blank) in whole[1].items()}
        else:
            assert encoded is not None
            scores = run.score(encoded)
            decided = run.decide(rule, scores, run.lot_keys(rule, encoded)) if rule else {}
        added = engine.score_arrays(scores)
        added |= {f"{name}_decision": pa.array(chosen, mask=blank) for name, (chosen, blank) in decided.items()}
        if reasons:
            added |= reasons.of(table, encoded or run.read_again(table), decided)
        kept = _kept(table, keep, added)
        yield pa.record_batch(
            [*map(table.column, kept), *added.values()], [*(table.names[position] for position in kept), *added]
        )


def _decided_together(data: TableFile, run: Run, rule: Rule) -> tuple[dict[str, Array], Decisions]:
    """Every score and decision, from a first pass through the file."""
    blocks, lot_keys = [], []
    for _, table in counted_blocks(data):
        encoded = run.read(table)
        blocks.append(run.score(encoded))
        lot_keys.append(run.lot_keys(rule, encoded))
    scores = {name: np.concatenate([block.pop(name) for block in blocks]) for name in list(blocks[0])}
    return scores, run.decide(rule, scores, np.concatenate(lot_keys))


def _kept(table: Table, keep: list[str], added: Iterable[str]) -> list[int]:
    wanted = comma_separated(keep, table.names)
    positions = list(range(len(table.names)) if wanted == ["all"] else table.positions(wanted, wanted).values())
    taken = set(map(name_key, added))
    for name in (table.names[position] for position in positions):
        if name_key(name) in taken:
            raise UsageError(
                f"the kept column {quote(name)} has the name of a score column; rename it, or name the columns to keep"
            )
    return positions
