"""Station commands: what the plans ask of one operator, and the hand-over between plans."""
