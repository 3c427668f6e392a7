"""`causalgrammar compare`."""

from argparse import Namespace
from pathlib import Path

from ..._notices import collecting
from ..._text import printable
from ...api.comparing import VariantComparison, named_specs
from ...api.variant_trials import CompareRequest, compare_variants
from ...data.io.atomic import write_text
from ...report.variants import comparison_page
from ..console import show, show_json, tell
from ..paths import check_outputs
from ..table_flags import listed_values, open_data


def run(arguments: Namespace) -> None:
    check_outputs([arguments.report], [*arguments.specs, arguments.data])
    specs = named_specs([Path(path) for path in arguments.specs])
    request = CompareRequest(
        specs,
        arguments.predictor,
        arguments.decide,
        arguments.favourable,
        arguments.holdout,
        arguments.seed,
        arguments.assume_identified,
    )
    columns = list(dict.fromkeys(name for spec in specs.values() for name in spec.file_columns))
    listed: dict[str, list[str]] = {}
    for spec in specs.values():
        for name, values in listed_values(spec).items():
            listed.setdefault(name, []).extend(values)
    with open_data(arguments.data, arguments, columns, listed) as data, collecting() as notices:
        compared = compare_variants(request, data)
    if arguments.report:
        write_text(arguments.report, comparison_page(compared, specs, notices))
    if arguments.json:
        show_json(VariantComparison(compared, notices).to_dict())
    else:
        show(repr(VariantComparison(compared)))
    if arguments.report:
        tell(printable(f"saved the report {arguments.report}"))
