"""Opens model files."""

import os
from dataclasses import replace
from typing import IO, Any

from .._text import quote
from ..analysis.checks.class_descriptions import substitutes_from_dict
from ..data.columns import pick
from ..errors import ModelError
from ..model.external.estimator_checks import readopt
from ..model.external.record import EstimatorRecord
from ..model.scm.fitted import Fitted
from ..model.storage.codec import check_fields
from ..model.storage.model_file import damaged, read_model
from ..report.plan_facts import PlanFacts
from ..spec.language.parser import parse_before_ranges, parse_spec
from .engine import Engine
from .evaluating import model_facts, training_distributions_of

_MOST_DRAWS = 2**16
_ABOUT = {
    "rows": int,
    "fingerprint": str,
    "versions": dict[str, str],
    "notices": list[str],
    "substitutes": dict[str, Any],
}


def open_engine(path: str | os.PathLike[str], estimator: Any = None, to_score: bool = True) -> Engine:
    """Unless it is opened `to_score`, a model that was fitted with a user's estimator can do without it."""
    try:
        with open(path, "rb") as stream:
            return read_engine(stream, str(path), estimator, to_score)
    except OSError as failure:
        raise ModelError(f"cannot read {path}: {failure.strerror or failure}") from None


def read_engine(stream: IO[bytes], name: str, estimator: Any = None, to_score: bool = True) -> Engine:
    try:
        fitted, about = read_model(stream, name)
        parse = parse_before_ranges if about.pop("format") < 3 else parse_spec
        spec = parse(about.pop("spec"), name)
        if "estimator" in about:
            record = EstimatorRecord.from_dict(about["estimator"])
            fitted = _with_estimator(fitted, record, estimator, name) if to_score else fitted
        elif estimator is not None:
            raise ModelError(f"{name} has its own outcome equation, so it takes no estimator")
        else:
            fitted = _with_one_outcome_equation(fitted)
        engine = Engine(spec, fitted, about)
        _try_out(engine)
    except ModelError:
        raise
    except Exception as failure:  # whatever a damaged file makes zip, JSON or numpy raise
        raise damaged(name, failure) from None
    return engine


def _with_estimator(fitted: Fitted, record: EstimatorRecord, estimator: Any, name: str) -> Fitted:
    if estimator is None:
        raise ModelError(
            f"{name} was fitted with an estimator of your own ({quote(record.type)}), which the file leaves out; "
            "give it with --estimator MODULE:NAME, or in Python with load_model(path, estimator=...)"
        )
    return readopt(estimator, fitted, record, name)


def _with_one_outcome_equation(fitted: Fitted) -> Fitted:
    """The file holds it twice. As one object, its trees are compiled once and each gap is split once."""
    return replace(fitted, equations=fitted.equations | {fitted.plan.outcome: fitted.outcomes["ml"]})


def _try_out(engine: Engine) -> None:
    """Parts that do not fit together must fail now, and not in the middle of someone's scores."""
    fitted = engine.fitted
    if not 0 < fitted.draws <= _MOST_DRAWS or fitted.groups.counts.min() < 1:
        raise ValueError("a count is out of range")
    check_fields({"notices": []} | engine.about | engine.about["training"], _ABOUT)
    if not 0 <= fitted.seed < 2**63 or any(name != variable.name for name, variable in fitted.variables.items()):
        raise ValueError("its parts do not fit together")
    for name, variable in fitted.variables.items():
        if variable.numeric != engine.spec.nodes[name].numeric or len(variable.spellings) != len(variable.levels):
            raise ValueError(f"{name} does not match the spec")
    # Each of these is built only to see that it can be.
    model_facts(engine)
    training_distributions_of(engine)
    PlanFacts.of(engine.spec, fitted.plan)
    substitutes_from_dict(engine.about["substitutes"])
    _ = engine.codebook
    # Between them, these rows have each node's first and last level.
    rows = fitted.blank_rows(2)
    for name, values in rows.items():
        values[1] = max(fitted.variables[name].width - 1, 0)
    fitted.equations[fitted.plan.outcome].score(rows)
    if "estimator" in engine.about:
        return  # it has scored its own made-up rows, and need not accept these
    for name in fitted.predictors:
        engine.scorer.score(pick(rows, fitted.needs(name)), 2, [name], draws=2)
