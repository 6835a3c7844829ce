"""Drafts a roster's successor, says what it changes, and judges who must approve it."""

from agents.folder.amendments.drafting import rejoin_text, successor_text
from agents.folder.amendments.examining import examine
from agents.folder.amendments.wording import describe
from agents.folder.public import roster_from_text

__all__ = ["describe", "examine", "rejoin_text", "roster_from_text", "successor_text"]
