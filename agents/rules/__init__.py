"""The protocol as state machines with no I/O. Start at `agent.py`, which joins the components."""
