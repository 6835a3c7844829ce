"""Agreeing through MQTT: the lock, the ledger, signed messages and the transport."""
