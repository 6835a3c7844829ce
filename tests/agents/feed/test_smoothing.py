from functools import reduce

from hypothesis import given
from hypothesis import strategies as st

from agents.feed.smoothing import BAND, Sample, follow

STEP, LOWER_AFTER = 900, 2700
loads = st.floats(0, 1)


def levels(figures):
    """Return the level after each of these figures, which are a quarter of an hour apart."""
    found = [None]
    for n, load in enumerate(figures):
        found.append(follow(found[-1], Sample(n * STEP, load), LOWER_AFTER))
    return found[1:]


def moves(figures):
    return [level.load for level in levels(figures)]


@given(loads, st.lists(st.floats(-0.01, 0.01), min_size=2, max_size=40))
def test_noise_moves_no_level_whatever_the_load(base, noise):
    assert len(set(moves([max(base + each, 0) for each in noise]))) == 1


@given(st.lists(loads, min_size=1, max_size=40), st.floats(0, 0.3))
def test_the_declared_load_exceeds_every_figure_of_the_waiting_time(figures, headroom):
    for n, level in enumerate(levels(figures)):
        assert level.declared(headroom) >= max(figures[max(n - 3, 0) : n + 1]) + headroom - 1e-4


def test_a_level_rises_at_once_and_falls_after_the_waiting_time():
    assert moves([0.1, 0.6, 0.2, 0.21, 0.19, 0.2, 0.2]) == [0.1, 0.6, 0.6, 0.6, 0.6, 0.21, 0.21]


def test_one_figure_in_the_band_restarts_the_wait():
    assert set(moves([0.6, 0.2, 0.2, 0.2, 0.6 - BAND / 2, 0.2, 0.2, 0.2])) == {0.6}


def test_a_steady_fall_is_followed_with_a_fixed_delay():
    assert moves([0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3])[3:] == [0.9, 0.8, 0.7, 0.6]


def test_the_zero_of_a_sleeping_cell_is_fresh_but_lowers_nothing():
    last = levels([0.2] + [0] * 20)[-1]
    assert (last.load, last.at) == (0.2, 20 * STEP)


def test_a_correction_of_the_newest_figure_counts_if_it_is_higher():
    level = levels([0.9, 0.1])[-1]
    for at, load in [(1, 0.5), (1, 0.3), (2, 0.1), (3, 0.1), (4, 0.1)]:
        level = follow(level, Sample(at * STEP, load), LOWER_AFTER)
    assert level.load == 0.5


@given(st.lists(loads, min_size=1, max_size=20), st.randoms())
def test_figures_that_come_again_in_any_order_change_nothing(figures, random):
    level = levels(figures)[-1]
    again = [Sample(n * STEP, load) for n, load in enumerate(figures)]
    random.shuffle(again)
    assert reduce(lambda old, each: follow(old, each, LOWER_AFTER), again, level) == level
