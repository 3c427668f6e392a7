"""The predictors that a spec asks for with `predictor`."""

from ..model.fitted import Fitted
from ..model.fitting import Training

# These names, and these classes' fields, are part of the model file's format.
SAVED_PREDICTOR_KINDS: dict[str, type] = {}


def with_added_predictors(training: Training, fitted: Fitted) -> Fitted:
    return fitted
