"""What a model file may hold of this layer. These names, and these classes' fields, are part of its format."""

from ..data.columns import Variable
from ..graph.plan import Plan
from .fitted import Fitted
from .groups import Groups

SAVED_MODEL_KINDS: dict[str, type] = {
    "model": Fitted,
    "plan": Plan,
    "variable": Variable,
    "groups": Groups,
}
