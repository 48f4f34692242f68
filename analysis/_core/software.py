"""The versions of the software on which a result depends."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version

_PACKAGES = ("tomolab", "numpy", "scipy", "torch", "qiskit", "qcodes", "pyvisa")


@cache
def _installed() -> dict[str, str]:
    found = {}
    for name in _PACKAGES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            continue
    return found | {"python": platform.python_version()}


def software_versions() -> dict[str, str]:
    return dict(_installed())
