"""The flags for files that are ambiguous."""

import argparse
import re


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where a file is ambiguous")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    group.add_argument("--delimiter", type=_delimiter, metavar="CHARACTER", help="such as ';' or tab")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    group.add_argument("--dates", choices=("day-first", "month-first"), help="the order in a date such as 01/02/2024")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook, or a data frame of an .RData file")
    group.add_argument(
        "--names", action="append", default=[], metavar="A,B,C", help="of all the columns, where there is no header row"
    )
    group.add_argument(
        "--skip-lines",
        type=_lines,
        action="extend",
        default=[],
        metavar="N,N-M",
        help="lines that hold no records, such as totals",
    )


def _delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}.get(text, text)
    if len(text) != 1 or not text.isascii() or text in '"\r\n':
        raise argparse.ArgumentTypeError("give one character, or tab")
    return text


def _lines(text: str) -> list[int]:
    lines: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,12})(?:-([0-9]{1,12}))?\s*", part)
        if not found or not 0 <= int(found[2] or found[1]) - int(found[1]) <= 10_000:
            raise argparse.ArgumentTypeError("give line numbers, or ranges of up to 10,000 lines, such as 2,501-503")
        lines += range(int(found[1]), int(found[2] or found[1]) + 1)
    return lines


def given_reading_flags(arguments: argparse.Namespace) -> list[str]:
    """The reading flags of this command, as words for the next command on the same file."""
    words = []
    for flag in ("encoding", "delimiter", "decimal", "dates", "sheet"):
        if (value := getattr(arguments, flag)) is not None:
            words += [f"--{flag}", "tab" if value == "\t" else value]
    for names in arguments.names:
        words += ["--names", names]
    if arguments.skip_lines:
        words += ["--skip-lines", ",".join(map(str, arguments.skip_lines))]
    return words
