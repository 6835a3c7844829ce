"""Drafting a first scenario from a user's site lists or traffic files, for `cellpact new`.

`draft_network` writes a network scenario if the first file is a site list. Otherwise `draft` writes
one under the paper's model. Throughout, `settings` are the user's `--set` keys, `keys` are those
that will be written for a trace or a site list, and `left_out` collects messages about what the
draft does not use.
"""

from scenarios.starter.drafting import draft
from scenarios.starter.from_sites import draft_network

__all__ = ["draft", "draft_network"]
