"""An operator's feed: it turns the KPI exports in a folder into the loads that its agent declares.

`inbox` finds the files that are ready, `exports` reads each into figures, and `smoothing` turns
those into steady levels. `feed` joins the three and remembers the levels, and `process` sends them.
"""
