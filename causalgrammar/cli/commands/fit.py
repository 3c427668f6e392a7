"""`causalgrammar fit`."""

from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from ..._notices import collecting, notify
from ..._text import printable
from ...api.fit_workflow import FitRequest, fit_spec
from ...api.spec_files import load_spec
from ...errors import UsageError
from ..console import show, show_json, tell
from ..estimator_flag import named_estimator
from ..paths import check_outputs
from ..table_flags import listed_values, open_data
from .evaluate import wants_a_screenful


def run(arguments: Namespace) -> None:
    output = arguments.output or Path(arguments.spec).stem + ".cgm"
    _check_flags(arguments, output)
    request = FitRequest(
        load_spec(arguments.spec),
        seed=arguments.seed,
        assume_identified=arguments.assume_identified,
        estimator=named_estimator(arguments),
        holdout=arguments.holdout,
        decide=arguments.decide,
        # With no rule, the favourable outcome is for the report's audit alone.
        favourable=None if arguments.report and not arguments.decide else arguments.favourable,
        on_unknown=arguments.on_unknown,
        brief=wants_a_screenful(arguments),
    )
    columns, values = request.spec.file_columns, listed_values(request.spec)
    with ExitStack() as files, collecting() as notices:
        data = files.enter_context(open_data(arguments.data, arguments, columns, values))
        test = None
        if arguments.test:
            test = files.enter_context(open_data(arguments.test, arguments, columns, values, skips=False))
        result = fit_spec(request, data, test)
        result.engine.about["notices"] = list(notices)  # with those of opening the files
        result.save_model(output)
        if arguments.report:
            result.save_report(arguments.report, data, arguments.favourable, arguments.seed)
    for paragraph in result.findings_text(arguments.verbose):
        tell(paragraph)
    if arguments.json:
        show_json(result.to_dict() | {"model": output})
    elif text := result.text(arguments.verbose, has_test_rows=test is not None):
        show(text)
    report = f", and the report {arguments.report}" if arguments.report else ""
    tell(printable(f"saved {output}, fitted on {result.population.people:,} rows{report}"))


def _check_flags(arguments: Namespace, output: str) -> None:
    check_outputs([output, arguments.report], [arguments.spec, arguments.data, arguments.test])
    if not arguments.test and not arguments.holdout and (arguments.report or arguments.decide):
        raise UsageError("--report and --decide need figures, which --holdout 0 skips")
    if arguments.test == arguments.data == "-":
        raise UsageError("standard input can be read only once; give a file for --test")
    if arguments.test == arguments.data:
        notify("--test names the training file, so the figures are not out of sample")
