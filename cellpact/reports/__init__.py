"""Results as people read them: sentences, tables, plots and pages.

`presenter.py` lists what differs between cost models, and `presenters.py` finds a model's
presenter. `writer.py` writes the folder of any report.
"""
