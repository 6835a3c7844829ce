"""Many regions, each studied by itself, then added up and reported together.

Flags, JSON keys, CSV columns and printed text call a region an "area".
"""
