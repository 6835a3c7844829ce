"""Simulated time: a queue of things to do, and a record of what happened."""

import heapq
import itertools
from collections import Counter


class Timeline:
    def __init__(self, trace=None):
        self.now = 0.0  # the true time, which also serves as everyone's Unix time
        self.seen = Counter()  # what happened, to show that the faults bite
        self.trace = trace
        self._queue = []
        self._order = itertools.count()

    def after(self, delay, act, *args):
        heapq.heappush(self._queue, (self.now + delay, next(self._order), act, args))

    def run_until(self, done, seconds):
        """Return whether `done()` came true within that time."""
        end = self.now + seconds
        while self._queue and self._queue[0][0] <= end:
            self.now, _, act, args = heapq.heappop(self._queue)
            act(*args)
            if done():
                return True
        self.now = end
        return False

    def wait(self, seconds):
        self.run_until(lambda: False, seconds)

    def note(self, what, detail=""):
        self.seen[what] += 1
        if self.trace:
            self.trace(f"{self.now:8.3f} {what} {detail}")
