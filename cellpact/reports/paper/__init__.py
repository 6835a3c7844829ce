"""How the results of the paper's model are presented. `presenter.py` is the entry point."""
