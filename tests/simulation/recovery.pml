/* Where a voter that lost its disk may vote again, as in agents/rules/recovery.py.
 *
 * lock.pml shows that a position is safe while nobody who votes there forgets. This model shows
 * that a recovered voter never votes at a position where it voted before. Ballots and entries
 * are left out: a vote is any vote, and a majority of them at a position certifies it.
 *
 * Voter 0 loses its disk, twice. Its old votes stay in the network, and still count.
 *
 * Each of these flags breaks one rule, and the check must then fail:
 *   ONE_FILLER  FEW_ANSWERS
 * SHOW_A_RETURN fails once it votes after its second recovery, so the model does get that far.
 */

#ifndef N
#define N 3
#endif
#define POSITIONS 6
#define MAJORITY (N / 2 + 1)
#ifdef FEW_ANSWERS
#define ANSWERS (N - MAJORITY)
#else
#define ANSWERS (N - MAJORITY + 1)
#endif
#ifdef ONE_FILLER
#define FILLERS 1
#else
#define FILLERS 2
#endif

byte length[N];
bit has_voted[N];      /* at the position that is open for it */
byte votes[POSITIONS]; /* a count, up to a majority */
byte certified;        /* the longest ledger that anybody could hold */

/* The recovering voter's memory. */
bit recovering, answered[N];
byte answers, longest;
/* For the check alone: the first position at which no earlier life has voted, and this one. */
byte untouched, next_untouched, losses;

inline vote() {
    if
    :: me == 0 ->
        assert(length[0] >= untouched);
#ifdef SHOW_A_RETURN
        assert(losses < 2);
#endif
        next_untouched = length[0] + 1
    :: else
    fi;
    has_voted[me] = 1;
    if
    :: votes[length[me]] < MAJORITY -> votes[length[me]]++
    :: else
    fi;
    if
    :: votes[length[me]] == MAJORITY && length[me] == certified -> certified++
    :: else
    fi
}

inline forget() {
    losses++; recovering = 1; untouched = next_untouched;
    length[0] = 0; has_voted[0] = 0; answers = 0; longest = 0;
    for (i : 0 .. N - 1) { answered[i] = 0 }
    i = 0
}

active [N] proctype voter() {
    byte me = _pid, i;
end:
    do
    :: d_step { length[me] < POSITIONS && !has_voted[me] && (me || !recovering) -> vote() }
    :: d_step { length[me] < certified -> length[me]++; has_voted[me] = 0 }
    :: atomic { me == 0 && losses < 2 -> forget() }
    :: d_step { me && recovering && !answered[me] && answers < ANSWERS ->
            answered[me] = 1; answers++;
            longest = (length[me] > longest -> length[me] : longest)
        }
    :: d_step { me == 0 && recovering && answers == ANSWERS && length[0] >= longest + FILLERS ->
            recovering = 0
        }
    od
}
