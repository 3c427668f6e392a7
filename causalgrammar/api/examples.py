"""The specs and data that come with the package."""

from dataclasses import dataclass
from pathlib import Path

from .._text import quote, suggestion
from ..data.io.atomic import write_bytes
from ..errors import DataError, UsageError

_ADULT = ("adult_train.csv.gz", "adult_test.csv.gz")


@dataclass(frozen=True)
class Example:
    summary: str
    data: tuple[str, ...]


EXAMPLES = {
    "lending": Example("a simulated lender's raw export, and a model that reads no race", ("applications.csv",)),
    "hiring": Example("simulated job offers, with a screening tool's score to audit", ("candidates.csv",)),
    "pay": Example("a simulated payroll, with dates and 120 job titles", ("salaries.csv",)),
    "admissions": Example(
        "the paper's simulated committee, with applicants A, B and C", ("admissions.csv", "applicants.csv")
    ),
    "adult": Example("US census income; boosted trees, and twins with real values", _ADULT),
    "adult_paper": Example("the same data under the paper's linear method", _ADULT),
    "adult_selective": Example("the same data, correcting only some of the descendants", _ADULT),
    "compas": Example("COMPAS risk scores: a numeric outcome, where low is favourable", ("compas.csv",)),
    "german": Example("German credit: 1,000 rows, and a group with nobody in it", ("german.csv",)),
}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy the spec, the data and the data's credit. A file with other content is never replaced."""
    if name not in EXAMPLES:
        raise UsageError(f"{quote(name)} is no example; {suggestion(name, EXAMPLES)}")
    package = Path(__file__).parent.parent
    root = package / "_bundled" if (package / "_bundled").is_dir() else package.parent
    sources = {f"{name}.cfg": root / "specs" / f"{name}.cfg"} | {
        file: root / "datasets" / file for file in EXAMPLES[name].data
    }
    sources["DATA_CREDIT.md"] = root / "datasets" / "README.md"
    contents = {folder / file: source.read_bytes() for file, source in sources.items()}
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise DataError(f"{path} exists, with other content; move it, or name another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        raise DataError(f"cannot write to {folder}: {failure.strerror or failure}") from None
    for path, content in contents.items():
        write_bytes(path, content)
    return list(contents)
