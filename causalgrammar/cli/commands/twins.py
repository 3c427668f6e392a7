"""`causalgrammar twins`."""

from argparse import Namespace

from ..._parallel import ahead
from ..._text import quote
from ...api.engine import Engine
from ...api.twin_tables import TwinRun
from ...errors import UsageError
from ..paths import comma_separated
from ..streaming import counted_blocks, model_and_output, write_rows
from ..table_flags import model_data


def run(arguments: Namespace) -> None:
    engine, output = model_and_output(arguments)
    run = TwinRun(engine, _group(arguments.group, engine), arguments.on_unknown)
    with model_data(engine, arguments) as data:
        write_rows(output, data, ahead(run.batch(table) for _, table in counted_blocks(data)))
    run.finish()


def _group(flags: list[str], engine: Engine) -> dict[str, object]:
    fitted = engine.fitted
    whole = [f"{name}={level}" for name in engine.spec.sensitive for level in fitted.variables[name].levels]
    whole += [f"{name}={bands.median(bands.advantaged):g}" for name, bands in fitted.bands.items()]
    group: dict[str, object] = {}
    for item in comma_separated(flags, whole):
        name, equals, level = (part.strip() for part in item.partition("="))
        if not equals or name in group:
            raise UsageError(
                f"--as takes NAME=VALUE once for each attribute, such as {whole[0]}; {quote(item)} is not that"
            )
        group[name] = level
    return group
