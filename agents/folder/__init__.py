"""A cluster's folder on disk: the public roster, and each operator's key, settings and traffic."""
