"""A backend of IBM Quantum, or one of its fake backends, as the sampler of a station."""

from collections.abc import Callable
from functools import cache, partial
from types import ModuleType
from typing import Any

from pydantic import Field, model_validator

from tomolab.analysis import InputError
from tomolab.analysis._core import Model
from tomolab.lab._core import suggestion

_FAKE_PREFIX = "fake_"
_CREDENTIALS = {"token", "api_key", "apikey", "password"}
_HOW_TO_LOG_IN = "Save your account once with QiskitRuntimeService.save_account"


class IbmOptions(Model):
    """The `wiring.options` of a station whose sampler is `ibm_sampler`."""

    backend: str = Field(min_length=1)
    account: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_no_credentials(cls, options: dict[str, Any]) -> dict[str, Any]:
        if given := _CREDENTIALS & {name.lower() for name in options}:
            raise ValueError(
                f"remove {min(given)}, since the station file is copied into every run. {_HOW_TO_LOG_IN}"
            )
        return options

    @property
    def is_fake(self) -> bool:
        return self.backend.startswith(_FAKE_PREFIX)


def ibm_sampler(
    seed: int, backend: str, account: str | None = None
) -> tuple[Any, Any, Callable[[str], Any] | None]:
    """A sampler, its backend, and a function that finds a job by its id.

    `account` names an account that was saved with `QiskitRuntimeService.save_account`; without it, the default one
    is used. A backend such as `fake_manila` is simulated in this process, needs no account, and keeps no jobs.
    """
    runtime = _runtime()
    if backend.startswith(_FAKE_PREFIX):
        fake = _fake_backend(backend)
        return runtime.SamplerV2(mode=fake, options={"simulator": {"seed_simulator": seed}}), fake, None
    device = _backend(backend, account)
    return runtime.SamplerV2(mode=device), device, partial(_find_job, _service(account))


def job_finder_of(backend: Any) -> Callable[[str], Any] | None:
    """A backend of IBM's service knows the service, which finds jobs. Any other backend gives None."""
    is_from_ibm = any(kind.__name__ == "IBMBackend" for kind in type(backend).__mro__)
    return partial(_find_job, backend.service) if is_from_ibm else None


def _find_job(service: Any, job_id: str) -> Any:
    from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

    try:
        return service.job(job_id)
    except RuntimeJobNotFound:
        return None


def _runtime() -> ModuleType:
    try:
        import qiskit_ibm_runtime
    except ImportError:
        raise InputError(
            "This station runs on IBM's runtime. Install it with: pip install qiskit-ibm-runtime qiskit-aer"
        ) from None
    runtime: ModuleType = qiskit_ibm_runtime
    return runtime


@cache
def _service(account: str | None) -> Any:
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        return _runtime().QiskitRuntimeService(name=account)
    except AccountNotFoundError:
        which = "default IBM account" if account is None else f"IBM account named {account!r}"
        raise InputError(f"This computer has no {which}. {_HOW_TO_LOG_IN}.") from None


@cache
def _backend(name: str, account: str | None) -> Any:
    """It is fetched once, so a service compiles every batch of a run for the same calibration."""
    return _service(account).backend(name)


@cache
def _fake_backend(name: str) -> Any:
    from qiskit_ibm_runtime import fake_provider

    classes = {
        kind.backend_name: kind for kind in vars(fake_provider).values() if hasattr(kind, "backend_name")
    }
    if name not in classes:
        advice = suggestion(name, classes) or " One that exists is fake_manila."
        raise InputError(f"qiskit-ibm-runtime has no fake backend {name!r}.{advice}")
    return classes[name]()
