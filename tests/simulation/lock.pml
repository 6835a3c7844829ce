/* The lock and the ledger at one position, for three voters, as in broker/lock.py.
 *
 * The network is the set of all messages ever sent. Any of them may be read at any time, again
 * and again, or never: that is loss, delay, reordering, duplication and replay. Leases are left
 * out, so a voter may grant at any moment; safety must not rest on them.
 *
 * Positions do not interact: a voter opens the next one only after it has stored this one's
 * certified entry, and then ignores this one.
 *
 * Each of these flags breaks one rule, and the check must then fail:
 *   NO_FENCING  SMALL_QUORUM  FORGETFUL  NO_REPROPOSAL
 * and FIRST=1, which lets a higher ballot skip the first phase.
 * PAIR makes it a roster of two, in which each also loses its disk and recovers at this very
 * position, as in agents/rules/recovery.py. REUSED_BALLOT, NO_ADOPTION and ANY_GRANT break that.
 * SHOW_A_COMMIT fails once all three hold a re-proposed entry, so the model does get that far.
 */

#ifdef PAIR
#define N 2
#define BALLOTS 4
#else
#define N 3
#define BALLOTS 3
#endif
#ifdef SMALL_QUORUM
#define MAJORITY 1
#else
#define MAJORITY 2
#endif

#ifndef FIRST
#define FIRST 0
#endif

/* Ballots run from 1, and voter (b - 1) % N owns ballot b. Voter v's own draft is entry v + 1. */
#define OWNER(b) (((b) - 1) % N)
#define AT(b, v) (((b) - 1) * N + (v))
#define ACCEPTS(b) (accept[AT(b, 0)] + accept[AT(b, 1)] + (N > 2 -> accept[AT(b, N - 1)] : 0))

/* On each voter's disk. */
byte requested[N], granted[N], accepted[N], ledger[N];
/* In each voter's memory: the ballot with which it is asking for the lock. */
byte asking[N];
/* Sent. A grant is 1 plus the ballot that it carries; a proposal is its entry. */
bit request[BALLOTS + 1], accept[BALLOTS * N];
bit stale[BALLOTS + 1]; /* requested by an earlier incarnation, so a grant to it is no lock */
byte grant[BALLOTS * N], proposal[BALLOTS + 1];
/* For the checks alone: the highest ballot that each voter has ever granted. */
byte promised[N];
byte lost_entry; /* what a voter had committed when it lost its disk */
bit recovered[N]; /* it then has another draft */
byte fenced[N];   /* stands for the fresh ballot: none up to this is accepted */

#define HIGHER(a, b) ((a) > (b) -> (a) : (b))

inline ask(b) {
    requested[me] = b; asking[me] = b; request[b] = 1
}

inline give(b) {
    granted[me] = b; promised[me] = HIGHER(promised[me], b);
    grant[AT(b, me)] = accepted[me] + 1
}

#ifdef NO_FENCING
#define UNFENCED(b) true
#else
#define UNFENCED(b) (b >= granted[me] && b > fenced[me])
#endif
#define MAY_ACCEPT(b) (proposal[b] && accepted[me] != b && UNFENCED(b))
inline take(b) {
    assert(b >= promised[me]); /* promise 2: only the lock holder writes */
    granted[me] = b; accepted[me] = b; promised[me] = b;
    accept[AT(b, me)] = 1
}

/* Write on the grants of voters p and q, which are one voter if the quorum is too small. */
#define HEARD(p, q) (asking[me] && UNFENCED(asking[me]) && \
    grant[AT(asking[me], p)] && grant[AT(asking[me], q)])
inline write(p, q) {
    carried = HIGHER(grant[AT(asking[me], p)], grant[AT(asking[me], q)]) - 1;
#ifdef NO_REPROPOSAL
    carried = 0;
#endif
    assert(!proposal[asking[me]]); /* a ballot carries one entry */
    proposal[asking[me]] = (carried -> proposal[carried] : me + 1 + 2 * recovered[me]);
    take(asking[me]); asking[me] = 0; carried = 0
}

#define AGREES(v) (!ledger[v] || ledger[v] == ledger[me])
#define KEEPS(v) (ledger[v] == ledger[me] || proposal[accepted[v]] == ledger[me])
inline commit(b) {
    ledger[me] = proposal[b];
    assert(AGREES(0) && AGREES(1) && AGREES(N - 1)); /* promise 1: one history */
#ifdef PAIR
    assert(!lost_entry || lost_entry == ledger[me]);
    assert(KEEPS(0) && KEEPS(1));
#else
    assert(KEEPS(0) + KEEPS(1) + KEEPS(2) >= 2); /* promise 7: it is on a majority's disks */
#endif
#ifdef SHOW_A_COMMIT
    assert(!(ledger[0] && ledger[1] && ledger[2] && ledger[me] != OWNER(b) + 1));
#endif
    asking[me] = 0
}

inline outdate(b) {
    stale[b] = request[b]; request[b] = 0; grant[AT(b, 0)] = 0; grant[AT(b, 1)] = 0
}

inline recover() {
    recovered[me] = 1; lost_entry = HIGHER(lost_entry, ledger[me]);
    fenced[1 - me] = HIGHER(fenced[1 - me], HIGHER(requested[1 - me], granted[1 - me]));
#ifndef ANY_GRANT
    outdate(me + 1); outdate(me + 3);
#endif
    ledger[me] = ledger[1 - me]; asking[me] = 0; promised[me] = 0;
#ifdef REUSED_BALLOT
    requested[me] = 0; granted[me] = 0; fenced[me] = 0;
#else
    requested[me] = fenced[1 - me]; granted[me] = fenced[1 - me]; fenced[me] = fenced[1 - me];
#endif
#ifdef NO_ADOPTION
    accepted[me] = 0
#else
    accepted[me] = accepted[1 - me]
#endif
}

#define STEPS(b) \
    :: d_step { !ledger[me] && OWNER(b) == me && b > requested[me] -> ask(b) } \
    :: d_step { !ledger[me] && request[b] && b > granted[me] -> give(b) } \
    :: d_step { !ledger[me] && stale[b] && b > granted[me] -> granted[me] = b } \
    :: d_step { !ledger[me] && MAY_ACCEPT(b) -> take(b) } \
    :: d_step { !ledger[me] && ACCEPTS(b) >= MAJORITY -> commit(b) }

active [N] proctype voter() {
    byte me = _pid, carried;
end:
    do
    STEPS(1)
    STEPS(2)
    STEPS(3)
#ifndef PAIR
    /* The first holder proposes under the lowest ballot with no grants, having accepted it. */
    :: d_step { me == FIRST && !ledger[me] && !granted[me] && !requested[me] ->
            requested[me] = me + 1; proposal[me + 1] = me + 1; take(me + 1)
        }
#endif
    :: d_step { HEARD(0, 1) -> write(0, 1) }
#ifdef PAIR
    STEPS(4)
    :: d_step { !recovered[me] -> recover() }
#else
    :: d_step { HEARD(0, 2) -> write(0, 2) }
    :: d_step { HEARD(1, 2) -> write(1, 2) }
#endif
    :: d_step { MAJORITY == 1 && HEARD(me, me) -> write(me, me) }
    /* With all three grants, the two that carry most give the same entry. */
    :: d_step { /* a crash and a restart, or giving up */
            asking[me] = 0;
#ifdef FORGETFUL
            granted[me] = 0; accepted[me] = 0
#endif
        }
    od
}
