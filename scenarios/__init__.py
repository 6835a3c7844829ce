"""Reading scenario and trace files, and the built-in scenarios."""
