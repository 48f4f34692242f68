"""Servers that speak the instruments' protocols, and the physics behind them."""

from tomolab.mock_instruments._rack import MockRack

__all__ = ["MockRack"]
