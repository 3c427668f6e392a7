"""`predict` and `twins`. Both stream, with a few blocks of rows in hand at a time."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import pyarrow as pa

from .._notices import notify, progress
from .._parallel import ahead
from .._text import quote
from ..api.engine import DEFAULT_PREDICTORS, Engine, Run, decisions
from ..api.opening import open_engine
from ..api.twin_tables import TwinRun
from ..audit.decisions import Rule
from ..data.columns import Array
from ..data.reader import TableFile
from ..data.spelling import name_key
from ..data.table import Table
from ..data.writer import table_format, write_table
from ..errors import UsageError
from ..report.assumptions import ASSUMED
from .files import check_outputs, comma_separated, listed_values, open_data


def predict(arguments: Namespace) -> None:
    engine, output = _prepared(arguments)
    names = engine.predictor_names(comma_separated(arguments.predictor or DEFAULT_PREDICTORS))
    rule = engine.rule(arguments.decide, arguments.favourable, arguments.seed)
    run = Run(engine, names, arguments.on_unknown)
    with model_data(engine, arguments) as data:
        write_table(output, ahead(_scored(engine, data, run, rule, arguments.keep or [])))
    run.finish()


def twins(arguments: Namespace) -> None:
    engine, output = _prepared(arguments)
    run = TwinRun(engine, _group(arguments.group, engine), arguments.on_unknown)
    with model_data(engine, arguments) as data:
        write_table(output, ahead(run.batch(table) for _, table in _counted(data)))
    run.finish()


def model_data(engine: Engine, arguments: Namespace) -> AbstractContextManager[TableFile]:
    spellings = [text for variable in engine.fitted.variables.values() for text in variable.spellings]
    return open_data(arguments.data, arguments, engine.spec.columns, listed_values(engine.spec) + spellings)


def _prepared(arguments: Namespace) -> tuple[Engine, str | None]:
    output = None if arguments.output == "-" else arguments.output
    check_outputs([output], [arguments.model, arguments.data])
    table_format(output)
    engine = open_engine(arguments.model)
    if engine.fitted.plan.assumed:
        notify(ASSUMED)
    return engine, output


def _counted(tables: Iterable[Table]) -> Iterator[tuple[int, Table]]:
    """Each block, with the number of rows before it."""
    done = 0
    for table in ahead(tables):
        yield done, table
        done += table.rows
        progress(f"{done:,} rows done")


def _scored(engine: Engine, data: TableFile, run: Run, rule: Rule | None, keep: list[str]) -> Iterator[Any]:
    ranked: dict[str, tuple[Array, tuple[Array, Array]]] = {}
    if rule and rule.needs_all_rows:
        # A fixed number of places needs every score first, so the file is read twice.
        blocks = [run.score(run.read(table)) for _, table in _counted(data)]
        for name in list(blocks[0]):
            scores = np.concatenate([block.pop(name) for block in blocks])
            ranked[name] = scores, decisions(rule, scores)
    for start, table, encoded in ahead((at, t, None if ranked else run.read(t)) for at, t in _counted(data)):
        rows = slice(start, start + table.rows)
        found = run.score(encoded) if encoded else {name: scores[rows] for name, (scores, _) in ranked.items()}
        added = engine.score_arrays(found)
        if rule:
            for name, scores in found.items():
                chosen, blank = (part[rows] for part in ranked[name][1]) if ranked else decisions(rule, scores, start)
                added[f"{name}_decision"] = pa.array(chosen, mask=blank)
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


def _group(flags: list[str], engine: Engine) -> dict[str, object]:
    variables = engine.fitted.variables
    whole = [f"{name}={level}" for name in engine.spec.sensitive for level in variables[name].levels]
    group: dict[str, object] = {}
    for item in comma_separated(flags, whole):
        name, equals, level = (part.strip() for part in item.partition("="))
        if not equals or name in group:
            raise UsageError(
                f"--as takes NAME=LEVEL once for each attribute, such as {whole[0]}; {quote(item)} is not that"
            )
        group[name] = level
    return group
