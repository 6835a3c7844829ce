"""Advice for one operator of a network: its year, its partners, a pilot, its customers, ranges."""
