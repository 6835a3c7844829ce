"""The game: payoffs, shifts, stability and settlement, on any cost model."""
