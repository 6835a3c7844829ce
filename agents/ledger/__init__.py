"""What a ledger entry holds, and which entries are valid under a roster."""
