"""Servers that speak the instruments' protocols, and the physics behind them."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tomolab.mock_instruments._rack import MockRack
else:

    def __getattr__(name: str) -> object:
        """pytest imports this package wherever tomolab is installed, so the mocks load only when they are used."""
        if name != "MockRack":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from tomolab.mock_instruments._rack import MockRack

        return MockRack


__all__ = ["MockRack"]
