"""The commands and their flags."""

import argparse
import re
from typing import NoReturn

from .._text import printable
from .._version import __version__
from .reading_flags import add_reading_flags

_DECIDE = "threshold=0.5, top=20%% (or a number of places), or draw"
_MEANINGS = {
    "spec": "a .cfg file",
    "model": "a .cgm file from `fit`",
    "data": "a table, such as CSV, Parquet, xlsx or Stata; - is standard input",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="causalgrammar",
        description=(
            "Counterfactual fairness from a structural causal model in a short spec: are decisions unfair, why, and "
            "what would a fair model decide?"
        ),
        epilog=(
            "To start: causalgrammar example admissions demo, or causalgrammar init YOUR.csv --sensitive A --outcome Y"
        ),
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"causalgrammar {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *positionals: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False)
        for positional in positionals:
            key = positional.rstrip("?")
            added.add_argument(key, metavar=key.upper(), nargs="?" if key != positional else None, help=_MEANINGS[key])
        if any(positional.startswith("data") for positional in positionals):
            add_reading_flags(added)
        return added

    check = command("check", "check a spec for open backdoor paths, and test it against data", "spec", "data?")
    _add(check, "json", "verbose", "assume", "seed")

    audit = command("audit", "test recorded outcomes for disparate impact and direct effects", "spec", "data")
    audit.add_argument("--score", metavar="COLUMN", help="a recorded score, to hold against the outcome")
    audit.add_argument("--score-favours", "--score-favors", choices=("high", "low"), help="the score's good end")
    audit.add_argument("--by", metavar="COLUMN", help="repeat the figures within each value of this column")
    _add(audit, "json", "verbose", "report", "decide", "assume", "seed")

    fit = command("fit", "fit a spec, print the table of predictors, and save the model", "spec", "data")
    fit.add_argument("-o", "--output", metavar="MODEL", help="default: the spec's name with .cgm, in this folder")
    figures = fit.add_mutually_exclusive_group()
    figures.add_argument("--test", metavar="DATA", help="measure on this file")
    figures.add_argument(
        "--holdout",
        type=_share,
        default=0.25,
        metavar="SHARE",
        help="measure on this share, then refit on all rows (default 0.25; 0 skips the figures)",
    )
    _add(fit, "json", "verbose", "estimator", "report", "decide", "unknown", "assume", "seed")

    _add(command("show", "print a model's fitted structural equations", "model"), "json")

    compare = command("compare", "compare the choices of what to correct in one spec, or compare several specs")
    compare.add_argument("specs", nargs="+", metavar="SPEC", help=_MEANINGS["spec"])
    compare.add_argument("data", metavar="DATA", help=_MEANINGS["data"])
    add_reading_flags(compare)
    compare.add_argument("--predictor", default="aa", metavar="NAME", help="the predictor to compare (default aa)")
    compare.add_argument(
        "--holdout", type=_share, default=0.25, metavar="SHARE", help="measure on this share (default 0.25)"
    )
    _add(compare, "json", "report", "decide", "assume", "seed")

    predict = command("predict", "score each row", "model", "data")
    predict.add_argument(
        "--predictor",
        action="append",
        metavar="NAMES",
        help="from ml, ftu, eo, fl, aa, pcf, parity, blind, or all (default ml,eo,aa)",
    )
    predict.add_argument("--keep", action="append", metavar="COLUMNS", help="input columns to copy, or all")
    predict.add_argument("--reasons", type=int, metavar="N", help="add N adverse action reasons to each row")
    _add(predict, "table", "estimator", "decide", "unknown", "seed")

    evaluate = command("evaluate", "measure accuracy and fairness, and split each gap", "model", "data")
    _add(evaluate, "json", "verbose", "estimator", "report", "decide", "unknown", "seed")

    twins = command("twins", "write each row's counterfactual (twin) in another group", "model", "data")
    twins.add_argument("--as", dest="group", action="append", required=True, metavar="NAME=LEVEL,...", help="the group")
    _add(twins, "table", "estimator", "unknown")

    explain = command("explain", "show one person's twins, and the steps from ml to eo to aa", "model", "data")
    explain.add_argument("--row", type=int, required=True, metavar="N", help="the first row under the header is 1")
    explain.add_argument("--predictor", metavar="NAME", help="the predictor that decides, whose reasons are shown")
    _add(explain, "json", "estimator", "decide")

    graph = command("graph", "draw the graph, or write it for other tools", "spec")
    graph.add_argument(
        "-o", "--output", metavar="FILE", help=".svg, .png, .dot or .dagitty (default: DOT on standard output)"
    )

    fmt = command("fmt", "rewrite specs in the canonical layout")
    fmt.add_argument(
        "files", nargs="+", metavar="FILE", help="a .cfg file; - is standard input, written to standard output"
    )
    fmt.add_argument("--check", action="store_true", help="write nothing, and fail if a file would change")

    command("lsp", "serve an editor, by the Language Server Protocol on standard streams")

    init = command("init", "draft a spec from a data file", "data")
    init.add_argument("--sensitive", action="append", required=True, metavar="A,B", help="the sensitive columns")
    init.add_argument("--outcome", required=True, metavar="Y", help="the column to predict")
    init.add_argument("--missing", action="append", metavar="CODES", help="values that mean missing, in any column")
    init.add_argument("--graph", metavar="FILE", help="take the edges from a DOT, dagitty, GML or GraphML file")
    init.add_argument("-o", "--output", metavar="SPEC", help="default: standard output")

    example = command("example", "list the bundled examples, or copy one out")
    example.add_argument("name", nargs="?", metavar="NAME")
    example.add_argument("folder", nargs="?", default=".", metavar="DIR", help="default: this folder")
    return parser


def _add(parser: argparse.ArgumentParser, *flags: str) -> None:
    if "table" in flags:
        parser.add_argument(
            "-o",
            "--output",
            metavar="OUT",
            help=".csv, .tsv, .csv.gz, .zip, .parquet or .xlsx (default: CSV on standard output)",
        )
    if "json" in flags:
        parser.add_argument("--json", action="store_true", help="print JSON")
    if "verbose" in flags:
        parser.add_argument("--verbose", action="store_true", help="print every table and finding")
    if "estimator" in flags:
        parser.add_argument("--estimator", metavar="MODULE:NAME", help="your own model or function, which is imported")
    if "report" in flags:
        parser.add_argument("--report", metavar="FILE.html", help="write a self-contained report")
    if "decide" in flags:
        parser.add_argument("--decide", metavar="RULE", help=_DECIDE)
        parser.add_argument(
            "--favourable", "--favorable", metavar="LEVEL", help="the outcome that a person wants: a level, high or low"
        )
    if "unknown" in flags:
        parser.add_argument(
            "--on-unknown",
            choices=("error", "blank"),
            default="error",
            help="for a row with a value that training never saw",
        )
    if "assume" in flags:
        parser.add_argument("--assume-identified", action="store_true", help="go on even if a backdoor path is open")
    if "seed" in flags:
        parser.add_argument("--seed", type=_seed, default=0, metavar="N", help="for every random choice (default 0)")


def _share(text: str) -> float:
    if not re.fullmatch(r"0|0?\.[0-9]+", text) or float(text) > 0.9:
        raise argparse.ArgumentTypeError(f"{text} is no share from 0 to 0.9")
    return float(text)


def _seed(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise argparse.ArgumentTypeError(f"{text} is no whole number from 0 up")
    return int(text)
