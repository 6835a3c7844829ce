"""A third cost model, which proves that one can be added with no edit outside its own folder."""
