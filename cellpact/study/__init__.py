"""The game computed in one process: one slot, a period, and its totals."""
