"""The decoder faces whatever a broker cares to deliver."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.rules.messages import CODEC, Event, Order, Probe
from broker.envelope import GUEST, MAX_MESSAGE_BYTES, Opener, RefusedError, Sealer
from broker.ledger import Ballot, Entry
from broker.messages import Fetch, Grant, Propose, Request
from broker.signing import Key, Voters

KEY, OTHER = Key.generate(), Key.generate()
VOTERS = Voters("here", {"a": KEY.public})

numbers = st.integers(0, 2**53 - 1)
words = st.text(max_size=20)
ballots = st.builds(Ballot, numbers, words)
proposals = st.builds(Propose, ballots, st.builds(Entry, numbers, words, st.text()))
changes = st.dictionaries(words, st.floats(allow_nan=False, allow_infinity=False), max_size=3)
bodies = st.one_of(
    st.builds(Request, numbers, ballots),
    st.builds(Grant, numbers, ballots, st.none() | proposals),
    proposals,
    st.builds(Event, words, st.dictionaries(words, st.builds(Order, numbers, numbers, changes))),
    st.builds(Probe, words),
)
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=6,
)


def sealer(cluster="here", sender="a", key=KEY, life=1):
    return Sealer(CODEC, cluster, sender, key, life)


def verdict(data, opener=None):
    try:
        (opener or Opener(CODEC, VOTERS)).open(data)
    except RefusedError as error:
        return error.reason
    return "opened"


def signed(envelope):
    text = json.dumps(envelope).encode()
    return text + b"\n" + KEY.sign(text).encode()


@given(bodies)
def test_what_is_sealed_opens_unchanged(body):
    envelope = Opener(CODEC, VOTERS).open(sealer().seal(body))
    assert (envelope.sender, envelope.body) == ("a", body)


@given(st.binary() | anything.map(signed))
def test_noise_is_malformed(data):
    assert verdict(data) == "malformed"


@given(bodies, st.data())
def test_no_changed_byte_goes_unnoticed(body, data):
    message = bytearray(sealer().seal(body))
    message[data.draw(st.integers(0, message.rindex(b"\n")))] ^= data.draw(st.integers(1, 255))
    assert verdict(bytes(message)) != "opened"


@given(bodies, st.data())
def test_a_signed_field_of_any_shape_is_refused_or_read_as_its_type(body, data):
    envelope = json.loads(sealer().seal(body).splitlines()[0])
    field = data.draw(st.sampled_from(sorted(envelope["body"].keys() - {"kind"})))
    envelope["body"][field] = data.draw(anything)
    if verdict(signed(envelope)) != "malformed":
        opened = Opener(CODEC, VOTERS).open(signed(envelope))
        assert CODEC.validate_json(CODEC.dump_json(opened, warnings="error")) == opened


@given(st.lists(st.integers(0, 19), max_size=60))
def test_each_message_opens_once_in_any_order(deliveries):
    sender, opener = sealer(), Opener(CODEC, VOTERS)
    messages = [sender.seal(Fetch(n)) for n in range(20)]
    for place, n in enumerate(deliveries):
        assert verdict(messages[n], opener) == ("replayed" if n in deliveries[:place] else "opened")


def test_a_restart_voids_the_messages_of_the_life_before():
    opener = Opener(CODEC, VOTERS)
    assert verdict(sealer(life=2).seal(Fetch(0)), opener) == "opened"
    assert verdict(sealer(life=3).seal(Fetch(0)), opener) == "opened"
    earlier = sealer(life=2)
    earlier.sequence = 50
    assert verdict(earlier.seal(Fetch(0)), opener) == "replayed"


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (bytes(MAX_MESSAGE_BYTES + 1), "oversized"),
        (b"[" * 100_000 + b"\n", "malformed"),
        (sealer().seal(Fetch(0)).replace(b'"format":3', b'"format":4'), "other-format"),
        (sealer(cluster="there").seal(Fetch(0)), "other-cluster"),
        (sealer(sender="b").seal(Fetch(0)), "unlisted-key"),
        (sealer(sender=GUEST + OTHER.public, key=OTHER).seal(Fetch(0)), "unlisted-key"),
        (sealer(key=OTHER).seal(Fetch(0)), "bad-signature"),
        (sealer(key=None).seal(Fetch(0)), "bad-signature"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_refusal_has_its_reason(data, reason):
    assert verdict(data) == reason


def test_a_statement_is_void_in_another_cluster():
    signature = VOTERS.sign(KEY, "lost/b")
    assert VOTERS.signed("a", "lost/b", signature)
    assert not VOTERS.signed("a", "lost/c", signature)
    assert not Voters("there", VOTERS.keys).signed("a", "lost/b", signature)


def test_under_a_successor_voters_name_the_roster_and_all_others_the_cluster():
    opener = Opener(CODEC, Voters("here", VOTERS.keys, amended="next"), [OTHER.public])
    senders = [("a", KEY), (GUEST + OTHER.public, OTHER), ("", None)]
    verdicts = {
        named: [verdict(sealer(named, *each).seal(Probe("")), opener) for each in senders]
        for named in ("here", "next")
    }
    assert verdicts["here"] == ["other-cluster", "opened", "opened"]
    assert verdicts["next"] == ["opened", "other-cluster", "other-cluster"]
