"""Opens the table that a command names, as its flags say."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager

from ..api.engine import Engine
from ..data.io.read_options import ReadOptions
from ..data.io.reader import TableFile, open_table
from ..spec.language.spec import Spec
from .paths import comma_separated


def open_data(
    path: str,
    arguments: Namespace,
    columns: Sequence[str],
    levels: Sequence[str] = (),
    skips: bool = True,
    optional: Sequence[str] = (),
) -> AbstractContextManager[TableFile]:
    options = ReadOptions(
        columns,
        levels,
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal={"point": ".", "comma": ",", None: None}[arguments.decimal],
        sheet=arguments.sheet,
        skip_lines=frozenset(arguments.skip_lines if skips else ()),
        names=comma_separated(arguments.names),
        dates=arguments.dates,
        optional=optional,
    )
    return open_table(path, options)


def listed_values(spec: Spec) -> list[str]:
    return [value for node in spec.nodes.values() for level in node.levels for value in level.values]


def model_data(engine: Engine, arguments: Namespace) -> AbstractContextManager[TableFile]:
    spellings = [text for variable in engine.fitted.variables.values() for text in variable.spellings]
    spec = engine.spec
    # A sheet of new applicants has no outcome, and is no worse a choice for that.
    needed = spec.preparation.sources([name for name in spec.columns if name != spec.outcome])
    optional = [] if arguments.command == "evaluate" else [name for name in spec.file_columns if name not in needed]
    return open_data(arguments.data, arguments, spec.file_columns, listed_values(spec) + spellings, optional=optional)
