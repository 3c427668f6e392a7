"""`causalgrammar check`."""

from argparse import Namespace
from contextlib import ExitStack

from ..._findings import Finding
from ...api.checking import check_spec, result_text
from ...api.spec_files import load_spec
from ...errors import DataError, SpecError
from ..console import show, show_json
from ..table_flags import listed_values, open_data


def run(arguments: Namespace) -> int:
    try:
        spec = load_spec(arguments.spec)
        with ExitStack() as files:
            data = arguments.data and files.enter_context(
                open_data(arguments.data, arguments, spec.file_columns, listed_values(spec))
            )
            result = check_spec(spec, data or None, arguments.assume_identified, arguments.seed)
    except (SpecError, DataError) as failure:
        if not arguments.json:
            raise
        findings = failure.findings if isinstance(failure, SpecError) else [Finding("error", "data", str(failure))]
        show_json({"ok": False, "findings": [finding.to_dict() for finding in findings]})
        return 1
    if arguments.json:
        show_json(result.to_dict())
    else:
        show(result_text(result, arguments.verbose))
    return 0 if result.ok else 1
