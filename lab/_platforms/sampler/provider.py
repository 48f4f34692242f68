"""The function that a station file names under `wiring.sampler`, and what it gives."""

import contextlib
from collections.abc import Callable, Iterator
from pkgutil import resolve_name
from typing import Any, NamedTuple

from pydantic import Field

from tomolab.analysis import InputError
from tomolab.analysis._core import Model
from tomolab.drivers import InstrumentError
from tomolab.lab._platforms.ibm import IbmOptions, ibm_sampler, job_finder_of
from tomolab.lab._station import Station


class SamplerWiring(Model):
    sampler: str
    options: dict[str, Any] = Field(default_factory=dict)
    qubits: int = Field(ge=1, le=1000)
    simulated: bool


class Connection(NamedTuple):
    sampler: Any
    backend: Any
    find_job: Callable[[str], Any] | None
    """Gives the job with an id, or None if the provider says that it has no such job."""


class Provider:
    def __init__(self, station: Station, wiring: SamplerWiring) -> None:
        self._wiring = wiring
        try:
            self._function: Callable[..., Any] = resolve_name(wiring.sampler)
        except (ImportError, AttributeError, ValueError) as error:
            raise station.complaint(
                "wiring.sampler", f"it must name a function that can be imported: {error}"
            ) from None
        if self._function is ibm_sampler:
            options = station.validate(IbmOptions, wiring.options, "wiring", "options")
            if options.is_fake != wiring.simulated:
                kind, wanted = ("a simulation", "true") if options.is_fake else ("real hardware", "false")
                raise station.complaint(
                    "wiring.simulated", f"{options.backend} is {kind}, so this must be {wanted}"
                )

    def connect(self, seed: int) -> Connection:
        with self.as_instrument_error():
            match self._function(seed=seed, **self._wiring.options):
                case (sampler, backend):
                    return Connection(sampler, backend, job_finder_of(backend))
                case (sampler, backend, find_job) if find_job is None or callable(find_job):
                    return Connection(sampler, backend, find_job)
        raise InputError(
            f"{self._wiring.sampler} must return (sampler, backend) or (sampler, backend, find_job), "
            "where find_job is a function."
        )

    @contextlib.contextmanager
    def as_instrument_error(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # providers' errors have no common base
            raise InstrumentError(f"The sampler {self._wiring.sampler} failed: {error}") from error
