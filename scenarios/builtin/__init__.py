"""The scenarios that ship with Cellpact, and their files."""

from scenarios.builtin.catalogue import BUILT_IN, PAPER_PRICES, built_in, paper

__all__ = ["BUILT_IN", "PAPER_PRICES", "built_in", "paper"]
