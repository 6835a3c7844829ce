"""The paper's experiments, with our results set beside its own."""
