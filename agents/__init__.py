"""One operator: its decisions and its process. Launching and observing a cluster."""
