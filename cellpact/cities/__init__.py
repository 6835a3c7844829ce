"""Many areas, each studied by itself, then added up and reported together."""
