"""A message on the wire: one line of JSON, then a line with the signature of its exact bytes."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from pydantic import TypeAdapter, ValidationError

from broker.ledger import Number, ShortText
from broker.signing import Signer, Voters

FORMAT = 2
"""Agents work together only with agents of the same format."""
MAX_MESSAGE_BYTES = 1 << 20
ANONYMOUS = ""
"""The sender of an observer's probe, the one message with no signature."""
GUEST = "#"
"""Starts the sender of a key that has no vote. The public key follows."""
NO_LIFE = 0
"""The life of a voter that cannot yet trust its own count. Such messages can be replayed."""

_WINDOW = 4096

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


class RefusedError(Exception):
    """The fault is the sender's or the broker's, never this process's."""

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
    format: int
    cluster: ShortText
    sender: ShortText
    life: Number  # grows with each restart of the sender
    sequence: Number
    body: Body


_ANY_FORMAT = TypeAdapter(Envelope[object])


class Sealer(Generic[Body]):
    def __init__(
        self,
        codec: TypeAdapter[Envelope[Body]],
        cluster: str,
        sender: str = ANONYMOUS,
        key: Signer | None = None,
        life: int = NO_LIFE,
    ) -> None:
        self._codec = codec
        self._header = (cluster, sender, life)
        self._key = key
        self.sequence = 0

    def seal(self, body: Body, version: int = FORMAT) -> bytes:
        self.sequence += 1
        text = self._codec.dump_json(Envelope(version, *self._header, self.sequence, body))
        return text + b"\n" + (self._key.sign(text).encode() if self._key else b"")


class Opener(Generic[Body]):
    """Lets each message of a voter through once. Guests' messages need their own replay guard."""

    def __init__(
        self, codec: TypeAdapter[Envelope[Body]], voters: Voters, guests: Collection[str] = ()
    ) -> None:
        self._codec = codec
        self._voters = voters
        self._keys = {**voters.keys, **{GUEST + key: key for key in guests}}
        # For each voter: its life, its highest sequence number, and a bit for each one below.
        self._seen: dict[str, tuple[int, int, int]] = {}

    def open(self, data: bytes, *, own: bool = False) -> Envelope[Body]:
        """`own` says that this process sealed these very bytes, so the signature needs no check."""
        if len(data) > MAX_MESSAGE_BYTES:
            raise RefusedError("oversized")
        text, _, signature = data.rpartition(b"\n")
        try:
            envelope = self._codec.validate_json(text)
        except ValidationError:
            raise self._unreadable(text, signature) from None
        if envelope.format != FORMAT:
            raise self._unreadable(text, signature)
        if envelope.cluster != self._voters.cluster:
            raise RefusedError("other-cluster")
        if envelope.sender == ANONYMOUS:
            return envelope
        if envelope.sender not in self._keys:
            raise RefusedError("unlisted-key")
        if not own and not self._is_signed(envelope.sender, text, signature):
            raise RefusedError("bad-signature")
        if envelope.sender in self._voters.keys and envelope.life != NO_LIFE:
            self._note(envelope.sender, envelope.life, envelope.sequence)
        return envelope

    def life_of(self, voter: str) -> int:
        return self._seen[voter][0] if voter in self._seen else NO_LIFE

    def _is_signed(self, sender: str, text: bytes, signature: bytes) -> bool:
        return self._voters.verify(self._keys[sender], text, signature.decode("latin-1"))

    def _unreadable(self, text: bytes, signature: bytes) -> RefusedError:
        """Name a voter that runs another release. Every format has the same outer fields."""
        try:
            outer = _ANY_FORMAT.validate_json(text)
        except ValidationError:
            return RefusedError("malformed")
        if outer.format == FORMAT:
            return RefusedError("malformed")
        # Only a heartbeat: a retained entry outlives its sender, and commands keep their format.
        beat = isinstance(outer.body, dict) and outer.body.get("kind") == "heartbeat"
        ours = outer.cluster == self._voters.cluster and outer.sender in self._voters.keys
        if beat and ours and self._is_signed(outer.sender, text, signature):
            return OtherFormatError(outer.sender, outer.format)
        return RefusedError("other-format")

    def _note(self, sender: str, life: int, sequence: int) -> None:
        newest_life, highest, seen = self._seen.get(sender, (life, sequence, 0))
        if life > newest_life:
            highest, seen = sequence, 0
        if sequence > highest:
            seen = (seen << min(sequence - highest, _WINDOW)) % (1 << _WINDOW)
            highest = sequence
        age = highest - sequence
        if life < newest_life or age >= _WINDOW or (seen >> age) & 1:
            raise RefusedError("replayed")
        self._seen[sender] = (life, highest, seen | (1 << age))
