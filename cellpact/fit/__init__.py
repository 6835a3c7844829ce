"""Fitting power figures to meters: `regression` fits them, and `report` shows them."""
