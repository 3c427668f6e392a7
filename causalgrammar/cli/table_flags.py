"""Opens the table that a command names, as its flags say."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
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
    listed: Mapping[str, Sequence[str]] | None = None,
    skips: bool = True,
    optional: Sequence[str] = (),
) -> AbstractContextManager[TableFile]:
    options = ReadOptions(
        columns,
        listed=listed or {},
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


def listed_values(spec: Spec) -> dict[str, list[str]]:
    return {name: [value for level in node.levels for value in level.values] for name, node in spec.nodes.items()}


def model_data(engine: Engine, arguments: Namespace) -> AbstractContextManager[TableFile]:
    spec = engine.spec
    listed = listed_values(spec)
    for name, variable in engine.fitted.variables.items():
        listed.setdefault(name, []).extend(variable.spellings)
    # A sheet of new applicants has no outcome, and is no worse a choice for that.
    needed = spec.preparation.sources([name for name in spec.columns if name != spec.outcome])
    optional = [] if arguments.command == "evaluate" else [name for name in spec.file_columns if name not in needed]
    return open_data(arguments.data, arguments, spec.file_columns, listed, optional=optional)
