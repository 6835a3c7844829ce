"""A cluster from outside: observing, driving and auditing it."""
