"""Deciding which figures an operator declares: from its schedule, events, feed and controller."""

from agents.rules.declarer.declarations import Declarer

__all__ = ["Declarer"]
