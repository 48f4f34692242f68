"""The service that joins instruments, store and analysis, with its client and command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tomolab.lab._aer import aer_sampler
    from tomolab.lab._client import Client
    from tomolab.lab._errors import ServiceError
    from tomolab.lab._open_runs import Feedback, Push
    from tomolab.lab._platforms.protocol import Cost, Plan, Platform
    from tomolab.lab._request import RunRequest

__all__ = [
    "Client",
    "Cost",
    "Feedback",
    "Plan",
    "Platform",
    "Push",
    "RunRequest",
    "ServiceError",
    "aer_sampler",
]
_HOMES = {
    "Client": "_client",
    "Cost": "_platforms.protocol",
    "Feedback": "_open_runs",
    "Plan": "_platforms.protocol",
    "Platform": "_platforms.protocol",
    "Push": "_open_runs",
    "RunRequest": "_request",
    "ServiceError": "_errors",
    "aer_sampler": "_aer",
}


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that `tomolab --help` needn't wait for NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
