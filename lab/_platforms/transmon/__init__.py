"""A chain of flux-tunable transmons with direct XY synthesis and multiplexed readout through a JPA."""

from tomolab.lab._platforms.transmon.platform import TransmonPlatform

__all__ = ["TransmonPlatform"]
