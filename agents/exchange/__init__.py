"""The exchange: how rosters, and the entries that ended them, travel over the broker.

It works beside the agents' protocol, since whoever needs it may not know the present members' keys
yet. So its messages are unsigned. A roster is checked against its hash, and an ending against the
keys of the roster that it ends. Forged or lost messages can therefore only delay.

    asker                                each agent that holds it
    WantRoster(hash)          ---->
                              <----      Offer(size)       The asker picks one of the offers.
    WantChunk(offset)         ---->
                              <----      Chunk(data)       This repeats until the text is complete.
    WantEnding(hash)          ---->
                              <----      Ending(entry)
"""

from agents.exchange.client import Exchange, exchange

__all__ = ["Exchange", "exchange"]
