"""`--estimator module:name`: a model of the user's own, for the commands.

Only this flag causes an import. A model file never names a module, so opening one cannot run code.
"""

import os
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .._text import quote, shorten, suggestion
from ..api.engine import Engine
from ..api.saved_models import open_engine
from ..errors import ModelError, UsageError
from ..model.external.user_model import UserModel


def named_estimator(arguments: Namespace) -> UserModel | None:
    """What the flag names, or None without the flag."""
    if arguments.estimator is None:
        return None
    module, _, name = arguments.estimator.rpartition(":")
    if not module or not name:
        raise UsageError(
            f"--estimator takes MODULE:NAME, such as scoring:model for the object `model` in scoring.py, and not "
            f"{quote(arguments.estimator)}. To use a saved estimator, load it in such a module"
        )
    found: Any = _imported(module)
    for part in name.split("."):
        if not hasattr(found, part):
            public = [known for known in dir(found) if not known.startswith("_")]
            raise UsageError(f"--estimator: {quote(module)} has no {quote(name)}; {suggestion(part, public)}")
        found = getattr(found, part)
    return UserModel(found, from_command=True)


def open_model(arguments: Namespace) -> Engine:
    return open_engine(arguments.model, named_estimator(arguments))


def _imported(module: str) -> ModuleType:
    """A module by its name, found as `python -m` finds it, or by the path of its file."""
    folder, name, file = os.getcwd(), module, None
    if module.endswith(".py"):
        file = Path(module).absolute()
        if not file.is_file():
            raise UsageError(f"--estimator: there is no file {quote(module)}")
        folder, name = str(file.parent), file.stem
    # The folder stays on the path, since the model may import its neighbours when it scores.
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        # Standard output may be carrying our table.
        with redirect_stdout(sys.stderr):
            imported = import_module(name)
    except (Exception, SystemExit) as failure:
        if isinstance(failure, ModuleNotFoundError) and f"{name}.".startswith(f"{failure.name}."):
            raise UsageError(f"--estimator: no module {quote(name)} is in this folder, or installed") from None
        cause = f"{type(failure).__name__}: {shorten(str(failure), 300)}"
        raise ModelError(f"--estimator: importing {quote(module)} failed ({cause})") from failure
    if file and Path(imported.__file__ or "").resolve() != file.resolve():
        raise UsageError(f"--estimator: another module is already called {quote(name)}; rename {quote(module)}")
    return imported
