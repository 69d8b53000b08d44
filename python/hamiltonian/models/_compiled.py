"""What `python/src/models.rs` adds to the extension."""

from .._native import SPEED_OF_LIGHT, G, Gravity, Simulation, from_cartesian, incomplete_gamma, planets, to_cartesian

__all__ = ["SPEED_OF_LIGHT", "G", "Gravity", "Simulation", "from_cartesian", "incomplete_gamma", "planets", "to_cartesian"]
