"""What a model file may hold of this layer. These names, and these classes' fields, are part of its format."""

from ..data.columns import Variable
from ..graph.plan import Plan
from ..language.expressions import Expression
from .computed_nodes import Arithmetic, NoNoise
from .fitted import Fitted
from .groups import Groups
from .partly_missing import PartlyMissing

SAVED_MODEL_KINDS: dict[str, type] = {
    "model": Fitted,
    "plan": Plan,
    "variable": Variable,
    "groups": Groups,
    "partly_missing": PartlyMissing,
    "arithmetic": Arithmetic,
    "expression": Expression,
    "no_noise": NoNoise,
}
