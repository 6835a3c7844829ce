"""Agreeing on the ledger: voting, proposing, catching up, and proof that a member has lied."""

from agents.rules.consensus.alarms import Alarms
from agents.rules.consensus.inquiry import INCARNATION, Inquirer
from agents.rules.consensus.replica import Announcement, Consensus

__all__ = ["INCARNATION", "Alarms", "Announcement", "Consensus", "Inquirer"]
