from agents.ledger.entries import DEADLINE_CLAIM, Declarations
from agents.rules.game import CoalitionFormation
from agents.rules.messages import Deadline
from tests.agents.rules.parts import REFEREE, after_shift, first_entry, identity_of, signed_by


def search_of(player):
    assert player.play() is None
    (search,) = player.solves
    return search


def test_a_player_proposes_a_shift_that_voters_accept():
    entry = first_entry()
    player = CoalitionFormation(identity_of("no3"), entry)
    search = search_of(player)
    player.answer(search, search.run(REFEREE))
    shift = player.play()
    assert (shift.mover, shift.target) == ("no3", ("no1",))
    assert (player.solves, player.has_no_shift) == ([], False)
    REFEREE.check(entry, REFEREE.write(entry, shift))


def test_nobody_plays_until_everyone_has_declared():
    player = CoalitionFormation(
        identity_of("no1"), REFEREE.write(None, Declarations((signed_by("no1"),)))
    )
    assert (player.play(), player.solves) == (None, [])


def test_the_history_grows_with_its_own_shifts_and_ends_with_the_game():
    entry = first_entry()
    mover, other = (
        CoalitionFormation(identity_of("no3"), entry),
        CoalitionFormation(identity_of("no2"), entry),
    )
    shifted = after_shift(entry, "no3")
    mover.follow(shifted)
    other.follow(shifted)
    assert (search_of(mover).history, search_of(other).history) == ({0}, set())
    mover.follow(REFEREE.write(shifted, Declarations((signed_by("no1", 2),))))
    assert search_of(mover).history == set()


def test_an_answer_about_an_older_entry_is_ignored():
    entry = first_entry()
    player = CoalitionFormation(identity_of("no2"), entry)
    old = search_of(player)
    player.follow(after_shift(entry, "no3"))
    new = search_of(player)
    player.answer(old, None)
    assert (player.has_no_shift, player.solves) == (False, [new])


def test_a_failed_search_does_not_make_a_player_content():
    player = CoalitionFormation(identity_of("no2"), first_entry())
    player.overran(search_of(player), again=False)
    assert (player.play(), player.solves, player.has_no_shift) == (None, [], False)


def test_only_a_deadline_for_this_game_stops_the_search():
    player = CoalitionFormation(identity_of("no2"), first_entry())
    player.on_deadline(Deadline(7))
    assert search_of(player)
    assert player.claims == []
    player.on_deadline(Deadline(0))
    assert (player.play(), player.solves, player.claims) == (None, [], [DEADLINE_CLAIM])
