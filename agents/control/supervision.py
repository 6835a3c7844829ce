"""Follows one radio: what it was told, what it does, and whether it counts as down.

A radio goes down when it is said to be, or when it takes too long to wake. From then on it is told
to wake, whatever the command says, since only serving shows that it works. It counts as down until
it has served without a break for a time that doubles with each recent failure. So a radio that
flaps stays down, and does not make the other operators' stations flap with it.
"""

import math

from shared.commands import RadioState

FIRST_RETRY_S = 1.0
LAST_RETRY_S = 10.0
FIRST_PROOF_S = 2.0  # for which a radio must serve after its first failure
LAST_PROOF_S = 300.0
FORGIVEN_S = 600.0  # without a failure, after which the next counts as a first one


def wake_limit(wake_seconds: float) -> float:
    """Return how long a radio may take to wake before it counts as down."""
    return 1.5 * wake_seconds + 5.0


class SupervisedRadio:
    """One radio, as its controller knows it."""

    def __init__(self, *, may_be_falling_asleep: bool = False) -> None:
        self.seen: RadioState | None = None  # in the newest answer
        self.down = False
        self._commanded_on = True
        # An order to sleep may take effect late, so "serving" means little until a wake follows it.
        self._may_be_falling_asleep = may_be_falling_asleep
        self._took_wake = False  # since it last served, or its command changed
        self._retry_at, self._retry_s = -math.inf, FIRST_RETRY_S
        self._serve_by = math.inf
        self._proved_at, self._proof_s = math.inf, FIRST_PROOF_S
        self._recovered_at = -math.inf

    @property
    def state(self) -> RadioState:
        """The state to report. A radio of which nothing is known yet is not said to serve."""
        return "down" if self.down else self.seen or "waking"

    @property
    def is_serving(self) -> bool:
        return self.seen == "serving" and not self._may_be_falling_asleep

    @property
    def may_be_asleep(self) -> bool:
        """Whether the radio may stay off unless it is told to wake."""
        is_awake = self.seen in ("serving", "waking") or self._took_wake
        return self._may_be_falling_asleep or not is_awake

    @property
    def is_awaited(self) -> bool:
        """Whether the other radios must stay on until this one serves."""
        return self._commanded_on and not self.down and not self.is_serving

    def command(self, *, on: bool) -> None:
        if on != self._commanded_on:
            self._commanded_on = on
            self._serve_by, self._took_wake = math.inf, False
            self.end_back_off()

    def end_back_off(self) -> None:
        self._retry_at, self._retry_s = -math.inf, FIRST_RETRY_S

    def is_due_to_wake(self, now: float) -> bool:
        if not (self._commanded_on or self.down) or now < self._retry_at or self.is_serving:
            return False
        return self._may_be_falling_asleep or self.seen != "waking" or now >= self._serve_by

    def is_due_to_sleep(self, now: float) -> bool:
        is_wanted = self._commanded_on or self.down
        return not is_wanted and self.seen != "asleep" and now >= self._retry_at

    def begin_sleep(self) -> None:
        self._may_be_falling_asleep = True

    def begin_wake(self, serve_by: float) -> None:
        """Note an order to wake. A retry gets no more time, unless the radio is down already."""
        self._serve_by = serve_by if self.down else min(self._serve_by, serve_by)

    def wake_was_taken(self) -> None:
        self._may_be_falling_asleep, self._took_wake = False, True

    def back_off(self, now: float) -> None:
        """Wait before repeating the order that a call has just carried."""
        self._retry_at = now + self._retry_s
        self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)

    def observe(self, seen: RadioState, asked_at: float, limit_s: float) -> None:
        """Take in an answer. `limit_s` is the time that the radio may take to wake."""
        self.seen = seen
        if seen == "serving":
            self._serve_by, self._took_wake = math.inf, False
            self._observe_serving(asked_at)
            return
        self._proved_at = math.inf
        if seen == "waking" and (self._commanded_on or self.down):
            self._serve_by = min(self._serve_by, asked_at + limit_s)
        if seen == "down" or asked_at >= self._serve_by:
            self._go_down(asked_at)

    def observe_nothing(self, asked_at: float) -> None:
        """Note a call with no answer. The time to wake runs out all the same."""
        if asked_at >= self._serve_by:
            self._go_down(asked_at)

    def _go_down(self, now: float) -> None:
        if not self.down:
            self.down = True
            is_relapse = now < self._recovered_at + FORGIVEN_S
            self._proof_s = min(2 * self._proof_s, LAST_PROOF_S) if is_relapse else FIRST_PROOF_S

    def _observe_serving(self, asked_at: float) -> None:
        if self.down:
            self._proved_at = min(self._proved_at, asked_at + self._proof_s)
            if asked_at >= self._proved_at:
                self.down, self._recovered_at = False, asked_at
                self.end_back_off()
        elif self._commanded_on and self.is_serving:
            self.end_back_off()
