"""Consensus over MQTT: a Paxos lock, the ledger that it guards, and the messages between agents.

This package knows nothing about the game. Read it in this order:

- Consensus, with no I/O: `ledger`, `messages`, `lock`, `chain`, `evidence` and `presence`.
- Authentication: `signing` and `envelope`.
- Storage: `store`, `archive` and `durable`.
- Transport: `link`, `address`, `causes` and `embedded`.
"""
