"""One scenario over a grid of settings and seeds, with means and their intervals."""
