"""What an entry holds, and which entries are valid under a roster."""
