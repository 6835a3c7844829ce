/* How one roster gives way to the next, as in agents/ledger/succession.py.
 *
 * lock.pml shows that one roster's voters certify at most one entry at a position. So ballots are
 * left out here: a member votes once at a position, for any entry that is valid there, and a
 * majority's votes under one roster certify it. A certified entry may reach anybody at any time, or
 * never. This model shows that two rosters never decide the same position.
 *
 *     A = 0 1 2  --->  B = 0 1 3  --->  D = 1 3      B drops member 2, which keeps running
 *                `-->  C = 0 1 2                     C is B's rival
 *
 * A change takes a member three steps: it stores the ending as an entry, adds it to its lineage,
 * and starts again. A crash or a power cut may come between any two steps.
 *
 * Each of these flags breaks one rule, and the check must then fail:
 *   FOLLOW_THE_LAST  an entry may follow the ending under the old roster
 *   FORGET_THE_END   only the running process knows that its roster has ended
 *   EARLY_START      a member moves to a successor that has a vote, but no certificate
 * SHOW_TWO_CHANGES fails once D certifies an entry, so the model does get that far.
 */

#define N 4
#define POSITIONS 4
#define ROSTERS 4
#define A 0
#define B 1
#define C 2
#define D 3
/* An ending goes by the successor that it names. */
#define PLAIN 4

#define MEMBERS(r) (r == B -> 11 : (r == D -> 10 : 7)) /* as a set of bits */
#define IS_MEMBER(r, v) ((MEMBERS(r) >> (v)) & 1)
#define MAY_SUCCEED(r, next) (r == A && (next == B || next == C) || r == B && next == D)
#define IS_ENDING(e) (e && e != PLAIN)
#define AT(r, p) ((r) * POSITIONS + (p))

/* Sent. A vote signs its roster. With majorities of two, a bit for each entry holds the first. */
byte first_votes[ROSTERS * POSITIONS], certified[ROSTERS * POSITIONS];
/* On each member's disk. A power cut takes the entries that are not synced. */
byte length[N], synced[N], newest[N], newest_synced[N], voted_up_to[N], lineage[N];
/* In each member's memory. */
byte running[N];
bit has_ended[N];
/* For the checks alone. */
byte history[POSITIONS], successor[ROSTERS];

inline sync() {
    synced[me] = length[me]; newest_synced[me] = newest[me]
}

inline certify(r, p, e) {
    assert(!history[p] || certified[AT(r, p)] == e); /* promise 1: one history */
    assert(e == PLAIN || !successor[r] || successor[r] == e); /* promise 14: one succession */
#ifdef SHOW_TWO_CHANGES
    assert(r != D);
#endif
    history[p] = e; certified[AT(r, p)] = e;
    if
    :: e != PLAIN -> successor[r] = e
    :: else
    fi
}

#ifdef FOLLOW_THE_LAST
#define IS_OPEN true
#else
#define IS_OPEN !has_ended[me]
#endif
#define MAY_VOTE (IS_OPEN && IS_MEMBER(running[me], me) && \
    length[me] < POSITIONS && voted_up_to[me] <= length[me])
inline vote(e) {
    sync(); voted_up_to[me] = length[me] + 1;
    if
    :: (first_votes[AT(running[me], length[me])] >> e) & 1 -> certify(running[me], length[me], e)
    :: else
    fi;
    first_votes[AT(running[me], length[me])] = first_votes[AT(running[me], length[me])] | 1 << e
}

/* A member that is behind skips to any entry that its own roster's voters have certified. */
inline adopt(p) {
    length[me] = p + 1; newest[me] = certified[AT(running[me], p)];
    has_ended[me] = has_ended[me] || IS_ENDING(newest[me])
}

inline start() {
    running[me] = lineage[me];
#ifdef FORGET_THE_END
    has_ended[me] = 0
#else
    has_ended[me] = IS_ENDING(newest[me]) && newest[me] != running[me]
#endif
}

#define VOTE_TO_END(next) \
    :: d_step { MAY_VOTE && MAY_SUCCEED(running[me], next) -> vote(next) }
#define ADOPT(p) \
    :: d_step { IS_OPEN && p >= length[me] && certified[AT(running[me], p)] -> adopt(p) }

active [N] proctype member() {
    byte me = _pid;
end:
    do
    :: d_step { MAY_VOTE -> vote(PLAIN) }
    VOTE_TO_END(B)
    VOTE_TO_END(C)
    VOTE_TO_END(D)
    ADOPT(0)
    ADOPT(1)
    ADOPT(2)
    ADOPT(3)
#ifdef EARLY_START
    :: d_step { !length[me] && (first_votes[0] >> B) & 1 -> length[me] = 1; lineage[me] = B }
#endif
    /* Member 2 never goes on to B: it runs under A for ever. */
    :: d_step { has_ended[me] && IS_ENDING(newest[me]) && !(me == 2 && newest[me] == B) ->
            sync(); lineage[me] = newest[me]
        }
    :: d_step { start() } /* under the successor, or after a crash */
    :: d_step { length[me] = synced[me]; newest[me] = newest_synced[me]; start() } /* a power cut */
    od
}
