"""Building a network scenario from its keys, and writing one out with its patches."""
