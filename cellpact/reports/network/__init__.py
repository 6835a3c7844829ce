"""How the results of the network model are presented. `presenter.py` is the entry point."""
