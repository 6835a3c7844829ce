"""An operator's station controller: it applies commands to radios, and reports their state."""
