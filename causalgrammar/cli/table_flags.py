"""Opens the table that a command names, as its flags say."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager

from ..api.engine import Engine
from ..files.reader import TableFile, open_table
from ..files.records import ReadOptions
from ..language.spec import Spec


def open_data(
    path: str, arguments: Namespace, columns: Sequence[str], levels: Sequence[str] = (), skips: bool = True
) -> AbstractContextManager[TableFile]:
    options = ReadOptions(
        columns,
        levels,
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal={"point": ".", "comma": ",", None: None}[arguments.decimal],
        sheet=arguments.sheet,
        skip_lines=frozenset(arguments.skip_lines if skips else ()),
    )
    return open_table(path, options)


def listed_values(spec: Spec) -> list[str]:
    return [value for node in spec.nodes.values() for level in node.levels for value in level.values]


def model_data(engine: Engine, arguments: Namespace) -> AbstractContextManager[TableFile]:
    spellings = [text for variable in engine.fitted.variables.values() for text in variable.spellings]
    return open_data(arguments.data, arguments, engine.spec.file_columns, listed_values(engine.spec) + spellings)
