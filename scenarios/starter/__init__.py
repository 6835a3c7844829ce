"""A first scenario from site lists or traffic files, for `cellpact new`."""

from scenarios.starter.drafting import draft
from scenarios.starter.from_sites import draft_network

__all__ = ["draft", "draft_network"]
