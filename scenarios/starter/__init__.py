"""A first scenario from traffic files, for `cellpact new`."""

from scenarios.starter.drafting import draft

__all__ = ["draft"]
