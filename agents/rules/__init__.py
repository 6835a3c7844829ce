"""The protocol as state machines with no I/O: an agent, and its recovery."""
