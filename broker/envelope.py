"""Signing and checking the messages on the wire.

A message is one line of JSON, which is an `Envelope`, and then a line with the signature of that
line's exact bytes. A `Sealer` writes messages and an `Opener` checks them. A sender is a voter, a
guest, whose key is listed but has no vote, or an anonymous observer.

A voter's envelope names the present roster, so that it means nothing under any other. Guests and
observers name the cluster, which is the first roster's hash, and need not know of any change.

A voter numbers its messages by `(life, sequence)`. The opener lets each number through at most
once. Messages may arrive out of order, so it keeps a sliding window over each voter's recent
sequence numbers, as IPsec does.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError

from broker.ledger import Number, ShortText
from broker.signing import Signer, Voters

FORMAT = 3
"""Agents work together only with agents of the same format."""
MAX_MESSAGE_BYTES = 1 << 20
ANONYMOUS = ""
"""The sender of an observer's probe, the one message with no signature."""
GUEST = "#"
"""The prefix of a sender whose key has no vote. Its public key follows."""
NO_LIFE = 0
"""The life of a voter that cannot yet trust its own count. Such messages can be replayed."""

_WINDOW = 4096  # A message this far behind its sender's newest is refused as a replay.

Body = TypeVar("Body")

Reason = Literal[
    "oversized",
    "malformed",
    "other-format",
    "other-cluster",
    "unlisted-key",
    "bad-signature",
    "replayed",
    "not-allowed",
    "bad-certificate",
    "invalid-entry",
    "stale-ballot",
]
"""Why a message was refused. Agents count their refusals under these names."""


class RefusedError(Exception):
    """A message was refused. The fault is the sender's or the broker's, never this process's."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


class OtherFormatError(RefusedError):
    """A voter signed this message, but runs a release with another format."""

    def __init__(self, sender: str, found: int) -> None:
        super().__init__("other-format")
        self.sender = sender
        self.found = found


@dataclass(frozen=True)
class Envelope(Generic[Body]):
    """A message's body, with the header that is the same in every format."""

    format: int
    cluster: ShortText
    sender: ShortText
    life: Number  # grows with each restart of the sender
    sequence: Number  # grows with each message in one life
    body: Body


class _ReplayWindow(NamedTuple):
    """The messages that have arrived from one voter in its newest life."""

    life: int
    highest: int  # sequence number
    seen: int  # Bit n is set if the message numbered `highest - n` has arrived.


_ANY_FORMAT = TypeAdapter(Envelope[object])


class Sealer(Generic[Body]):
    """Numbers, encodes and signs one sender's messages. With no key, they are unsigned."""

    def __init__(
        self,
        codec: TypeAdapter[Envelope[Body]],
        cluster: str,
        sender: str = ANONYMOUS,
        key: Signer | None = None,
        life: int = NO_LIFE,
    ) -> None:
        self._codec = codec
        self._cluster = cluster
        self._header = (sender, life)
        self._key = key
        self.sequence = 0

    def seal(self, body: Body, version: int = FORMAT, cluster: str = "") -> bytes:
        """Return the bytes of the next message. It may differ in its format and its cluster."""
        self.sequence += 1
        envelope = Envelope(version, cluster or self._cluster, *self._header, self.sequence, body)
        text = self._codec.dump_json(envelope)
        return text + b"\n" + (self._key.sign(text).encode() if self._key else b"")


class Opener(Generic[Body]):
    """Decodes and authenticates messages, and refuses replays of a voter's messages.

    The caller must decide what a guest or an anonymous sender may send, and must guard against
    replays of their messages.
    """

    def __init__(
        self, codec: TypeAdapter[Envelope[Body]], voters: Voters, guests: Collection[str] = ()
    ) -> None:
        self._codec = codec
        self._voters = voters
        self._keys = {**voters.keys, **{GUEST + key: key for key in guests}}
        self._windows: dict[str, _ReplayWindow] = {}  # by voter

    def open(self, data: bytes, *, own: bool = False) -> Envelope[Body]:
        """Return the envelope in these bytes, or raise `RefusedError`.

        `own` says that this process sealed these very bytes, so the signature needs no check.
        """
        if len(data) > MAX_MESSAGE_BYTES:
            raise RefusedError("oversized")
        text, _, signature = data.rpartition(b"\n")
        try:
            envelope = self._codec.validate_json(text)
        except ValidationError:
            raise self._unreadable(text, signature) from None
        if envelope.format != FORMAT:
            raise self._unreadable(text, signature)
        has_no_vote = envelope.sender == ANONYMOUS or envelope.sender.startswith(GUEST)
        if envelope.cluster != (self._voters.cluster if has_no_vote else self._voters.roster):
            raise RefusedError("other-cluster")
        if envelope.sender == ANONYMOUS:
            return envelope
        if envelope.sender not in self._keys:
            raise RefusedError("unlisted-key")
        if not own and not self._is_signed(envelope.sender, text, signature):
            raise RefusedError("bad-signature")
        if envelope.sender in self._voters.keys and envelope.life != NO_LIFE:
            self._refuse_replay(envelope.sender, envelope.life, envelope.sequence)
        return envelope

    def life_of(self, voter: str) -> int:
        """Return the newest life in which a voter has been heard, or `NO_LIFE`."""
        return self._windows[voter].life if voter in self._windows else NO_LIFE

    def _is_signed(self, sender: str, text: bytes, signature: bytes) -> bool:
        return self._voters.verify(self._keys[sender], text, signature.decode("latin-1"))

    def _unreadable(self, text: bytes, signature: bytes) -> RefusedError:
        """Return the error for a message that is not in this format.

        Every format has the same header, so the error can name a voter that runs another release.
        """
        try:
            outer = _ANY_FORMAT.validate_json(text)
        except ValidationError:
            return RefusedError("malformed")
        if outer.format == FORMAT:
            return RefusedError("malformed")
        # Only a heartbeat shows what its sender runs today. A retained entry outlives its sender,
        # and commands for stations have a format number of their own.
        is_heartbeat = isinstance(outer.body, dict) and outer.body.get("kind") == "heartbeat"
        is_from_voter = outer.cluster == self._voters.roster and outer.sender in self._voters.keys
        if is_heartbeat and is_from_voter and self._is_signed(outer.sender, text, signature):
            return OtherFormatError(outer.sender, outer.format)
        return RefusedError("other-format")

    def _refuse_replay(self, sender: str, life: int, sequence: int) -> None:
        """Record a voter's message number. Raise `RefusedError` if it is a repeat, or too old."""
        newest_life, highest, seen = self._windows.get(sender, (life, sequence, 0))
        if life > newest_life:
            highest, seen = sequence, 0
        if sequence > highest:
            seen = (seen << min(sequence - highest, _WINDOW)) % (1 << _WINDOW)
            highest = sequence
        age = highest - sequence
        if life < newest_life or age >= _WINDOW or (seen >> age) & 1:
            raise RefusedError("replayed")
        self._windows[sender] = _ReplayWindow(life, highest, seen | (1 << age))
