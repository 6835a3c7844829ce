"""Long runs of independent jobs: the workers that do them, and resuming after a stop."""
