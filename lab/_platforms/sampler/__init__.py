"""Any Qiskit sampler as a station: one job for each batch, which a resumed run collects."""

from tomolab.lab._platforms.sampler.platform import SamplerPlatform

__all__ = ["SamplerPlatform"]
