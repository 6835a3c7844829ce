"""The game in one process: one slot, a period, the paper's experiments, and many areas."""
