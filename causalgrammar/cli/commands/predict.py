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
from ...api.scoring_run import Run, decisions, default_predictors, rule_and_reasons
from ...data.cells.spelling import name_key
from ...data.cells.table import Table
from ...data.columns import Array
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
    ranked: dict[str, tuple[Array, tuple[Array, Array]]] = {}
    if rule and rule.needs_all_rows:
        # A fixed number of places needs every score first, so the file is read twice.
        blocks = [run.score(run.read(table)) for _, table in counted_blocks(data)]
        for name in list(blocks[0]):
            scores = np.concatenate([block.pop(name) for block in blocks])
            ranked[name] = scores, decisions(rule, scores)
    read_blocks = ((start, table, None if ranked else run.read(table)) for start, table in counted_blocks(data))
    for start, table, encoded in ahead(read_blocks):
        rows = slice(start, start + table.rows)
        found = run.score(encoded) if encoded else {name: scores[rows] for name, (scores, _) in ranked.items()}
        added = engine.score_arrays(found)
        if rule:
            for name, scores in found.items():
                chosen, blank = (part[rows] for part in ranked[name][1]) if ranked else decisions(rule, scores, start)
                added[f"{name}_decision"] = pa.array(chosen, mask=blank)
        if reasons:
            added |= reasons.of(table, encoded or run.read_again(table))
        kept = _kept(table, keep, added)
        yield pa.record_batch(
            [*map(table.column, kept), *added.values()], [*(table.names[position] for position in kept), *added]
        )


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
