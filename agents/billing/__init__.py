"""Who owes whom for a period, from what the members of a ledger attest."""
