"""One connection to the exchange. It fetches and checks, and with a folder it also serves."""

import asyncio
import random
import secrets
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple, TypeVar

from agents.exchange.messages import (
    CHUNK_BYTES,
    QUESTIONS_TOPIC,
    Answer,
    Chunk,
    Ending,
    Offer,
    Question,
    WantChunk,
    WantEnding,
    WantRoster,
    decode,
    encode,
    party_topic,
)
from agents.exchange.server import ANSWERS_PER_SECOND, Server
from agents.folder.lineage import Lineage
from agents.folder.public import roster_from_text
from agents.ledger.roster import Roster
from agents.ledger.succession import is_offline, stayers, successors
from broker.address import Address
from broker.ledger import Certified
from broker.link import Link
from broker.signing import Voters
from shared.errors import InputError

_PATIENCE_S = 1.0  # for an answer, before a question is repeated
_GATHER_S = 0.05  # for further answers, so that the fastest party is not always the one chosen
_MOST_ANSWERS = 64  # that are kept for one question
_CHUNK_TRIES = 3
_CHUNK_PAUSE_S = 3 / ANSWERS_PER_SECOND  # so that three parties can fetch from one agent at once
_ANCESTRY_S = 60.0  # for finding out whether a roster descends from an offline ending

A = TypeVar("A", bound=Answer)


class Fetched(NamedTuple):
    text: str
    roster: Roster


@asynccontextmanager
async def exchange(
    cluster: str, address: Address, lineage: Lineage | None = None
) -> AsyncIterator["Exchange"]:
    """Stay connected to a cluster's exchange, and serve what the lineage holds, if there is one."""
    connection = Exchange(cluster, address, lineage)
    running = asyncio.create_task(connection.link.run())
    try:
        yield connection
    finally:
        running.cancel()
        await asyncio.wait([running], timeout=1)


class Exchange:
    """Asks the other parties, and answers them if it has a lineage."""

    def __init__(self, cluster: str, address: Address, lineage: Lineage | None) -> None:
        self._cluster = cluster
        self._party = secrets.token_hex(8)
        self._server = Server(self._party, lineage) if lineage else None
        topics = [party_topic(self._party), *([QUESTIONS_TOPIC] if lineage else [])]
        self.link = Link(address, cluster, topics, self._received, self._connection_changed)
        self.trouble: str | None = ""  # None while connected, and "" before the first try
        self._connected = asyncio.Event()
        self._listeners: list[Callable[[Answer], None]] = []
        self._ancestors: dict[str, tuple[str | None, Mapping[str, str]]] = {}

    async def fetch(self, roster_hash: str) -> Fetched:
        """Return the roster that has this hash, with its text. It asks until it is cancelled."""
        while True:
            offers = await self._ask(WantRoster(self._party, roster_hash), Offer)
            if offers and (data := await self._download(random.choice(offers))):
                with suppress(InputError, UnicodeDecodeError):
                    text = data.decode()
                    roster = await asyncio.to_thread(roster_from_text, text, roster_hash)
                    if (roster.hash, roster.cluster) == (roster_hash, self._cluster):
                        return Fetched(text, roster)
            if offers:
                await asyncio.sleep(_PATIENCE_S)

    async def roster_text(self, roster_hash: str) -> str:
        return (await self.fetch(roster_hash)).text

    async def ask_for_ending(
        self, voters: Voters, trusted: Roster | None = None, signer: str = ""
    ) -> Certified | None:
        """Ask once whether these voters' roster has ended.

        An offline ending binds only if `signer` has signed it, or if the `trusted` roster is its
        successor or descends from it. It then comes before any ending that was committed.
        """
        answers = await self._ask(WantEnding(self._party, voters.roster), Ending)
        for ending in sorted((each.certified for each in answers), key=is_offline, reverse=True):
            if (following := successors(voters, ending)) and (
                not is_offline(ending)
                or signer in stayers(voters, list(following.keys.items()))
                or (trusted and await self._descends(trusted, voters, following))
            ):
                return ending
        return None

    async def _descends(self, roster: Roster, ended: Voters, following: Voters) -> bool:
        """Return whether the roster, or an ancestor of it, has these voters and followed those."""
        predecessor, keys = roster.terms.predecessor, roster.voters.keys
        ancestor = roster.hash
        with suppress(TimeoutError):
            async with asyncio.timeout(_ANCESTRY_S):
                while predecessor not in (None, self._cluster, ended.roster):
                    if (ancestor := str(predecessor)) not in self._ancestors:
                        found = (await self.fetch(ancestor)).roster
                        self._ancestors[ancestor] = found.terms.predecessor, found.voters.keys
                    predecessor, keys = self._ancestors[ancestor]
        return (predecessor, ancestor, keys) == (ended.roster, following.roster, following.keys)

    async def _download(self, offer: Offer) -> bytes | None:
        """Return what one party has offered, unchecked, or None if it stops answering."""
        data = bytearray()
        while len(data) < offer.size:
            if data:
                await asyncio.sleep(_CHUNK_PAUSE_S)
            if not (chunk := await self._chunk(offer, len(data))):
                return None
            data += chunk.data
        return bytes(data)

    async def _chunk(self, offer: Offer, offset: int) -> Chunk | None:
        expected = offer.sender, offset, min(CHUNK_BYTES, offer.size - offset)

        def fits(chunk: Chunk) -> bool:
            return (chunk.sender, chunk.offset, len(chunk.data)) == expected

        question = WantChunk(self._party, offer.roster, offset)
        for _ in range(_CHUNK_TRIES):
            if chunks := await self._ask(question, Chunk, offer.sender, fits):
                return chunks[0]
        return None

    async def _ask(
        self,
        question: Question,
        kind: type[A],
        party: str = "",
        fits: Callable[[A], bool] = lambda _: True,
    ) -> list[A]:
        """Ask one party, or else all of them, and return the answers that arrive in time."""
        answers: list[A] = []
        answered = asyncio.Event()

        def listen(answer: Answer) -> None:
            is_wanted = answer.roster == question.roster and len(answers) < _MOST_ANSWERS
            if isinstance(answer, kind) and is_wanted and fits(answer):
                answers.append(answer)
                answered.set()

        self._listeners.append(listen)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_S):
                    await self._connected.wait()
                    topic = party_topic(party) if party else QUESTIONS_TOPIC
                    self.link.publish(topic, encode(question))
                    await answered.wait()
            if answers and not party:
                await asyncio.sleep(_GATHER_S)
        finally:
            self._listeners.remove(listen)
        return answers

    def _received(self, data: bytes) -> None:
        message = decode(data)
        if not message or message.sender == self._party:
            return
        if isinstance(message, Answer):
            for listen in self._listeners:
                listen(message)
        elif self._server and (answer := self._server.answer(message, time.monotonic())):
            self.link.publish(party_topic(message.sender), encode(answer))

    def _connection_changed(self, trouble: str | None) -> None:
        self.trouble = trouble
        if trouble is None:
            self._connected.set()
        else:
            self._connected.clear()
