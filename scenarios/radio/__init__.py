"""From the positions of stations to their patches and stand-ins."""

from scenarios.radio.patches import derive_patches
from scenarios.radio.propagation import Environment, Radio

__all__ = ["Environment", "Radio", "derive_patches"]
