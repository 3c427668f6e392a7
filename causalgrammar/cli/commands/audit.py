"""`causalgrammar audit`."""

from argparse import Namespace

from ..._text import printable
from ...api.audits import AuditRequest, audit_tables
from ...api.spec_files import load_spec
from ..console import show, show_json, tell
from ..paths import check_outputs
from ..table_flags import listed_values, open_data


def run(arguments: Namespace) -> None:
    check_outputs([arguments.report], [arguments.spec, arguments.data])
    request = AuditRequest(
        arguments.score, arguments.decide, arguments.favourable, arguments.by, arguments.seed, arguments.score_favours
    )
    spec = load_spec(arguments.spec)
    with open_data(arguments.data, arguments, [*spec.file_columns, *request.columns], listed_values(spec)) as data:
        result = audit_tables(spec, data, request, arguments.assume_identified, arguments.report)
    if arguments.json:
        show_json(result.to_dict())
    else:
        show(result.text(arguments.verbose))
    if arguments.report:
        tell(printable(f"saved the report {arguments.report}"))
