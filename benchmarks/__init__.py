"""Cellpact's speed beside the paper's method. Run `python -m benchmarks [PART...]`."""
