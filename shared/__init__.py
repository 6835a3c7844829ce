"""What every operator must compute alike: the game, with no I/O."""
