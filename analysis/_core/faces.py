"""Lets a package's `__init__.py` offer names without importing them until they are used.

So `tomolab --help` needn't wait for NumPy, and the service never imports torch.
"""

import ast
import inspect
import sys
from collections.abc import Callable
from importlib import import_module


def lazy_face(package: str) -> Callable[[str], object]:
    """A module's `__getattr__` (PEP 562) for the names that it imports under `if TYPE_CHECKING:`."""
    face = sys.modules[package]
    homes = {
        alias.name: node.module
        for node in ast.walk(ast.parse(inspect.getsource(face)))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def load(name: str) -> object:
        home = homes.get(name)
        if home is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(import_module(home), name)
        setattr(face, name, value)
        return value

    return load
