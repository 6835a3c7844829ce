"""The network cost model: stations on a map, which sleep when neighbours carry their ground."""
