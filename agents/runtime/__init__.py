"""An agent's process, and launching one for each operator."""
