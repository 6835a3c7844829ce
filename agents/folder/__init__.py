"""A cluster on disk: the roster, keys, settings and traffic."""
