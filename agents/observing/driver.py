"""Sends events to the agents, and waits for the outcome that includes them.

Each agent counts the events that it has applied, and gives the count in its heartbeats and
declarations. An order names the count that it follows, so it can be sent again until a heartbeat
answers it, and is never applied twice. The outcome includes the event once the ledger holds a
declaration with at least the count that the agent then reached.

An order that a change of roster interrupts is given again, to the new roster's agents.
"""

import asyncio
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from agents.ledger.sentences import listed
from agents.observing.observer import Observer, View
from agents.rules.messages import CODEC, EVENT_TOPIC, Deadline, Event, Order
from broker.envelope import GUEST, Sealer
from broker.presence import HEARD_S
from broker.signing import Key
from shared.errors import CellpactError, InputError

_RESEND_S = 0.5


class NotSettledError(CellpactError):
    def __init__(self, seconds: float, view: View) -> None:
        why = "no outcome includes the event yet" if view.condition == "stable" else view.reason
        super().__init__(f"not stable within {seconds:g} s; {why}")


class Driver:
    """Drives a cluster through an observer's connection, with a key that the agents obey."""

    def __init__(self, observer: Observer, key: Key) -> None:
        self._observer = observer
        self._sealer = Sealer(CODEC, observer.roster.cluster, GUEST + key.public, key)
        self._current_slot: int | None = None  # the slot that this driver took the cluster to

    async def change(self, changes: Mapping[str, Mapping[str, float]], seconds: float) -> View:
        """Change operators' figures until the clock next moves, and return the settled view."""
        return await self._observer.under_each_roster(partial(self._change, changes, seconds))

    async def go_to(self, slot: int, seconds: float, deadline: float | None = None) -> View:
        """Move every operator that answers to a slot, and return the settled view.

        A `deadline` is the number of seconds, from the slot's declarations, after which the search
        is cut short.
        """

        async def move() -> View:
            closes = await self._slot_to_bill(seconds) if slot != self._current_slot else None
            return await self._move(Order(0, slot, closes=closes), seconds, deadline)

        return await self._observer.under_each_roster(move)

    async def end_slot(self, seconds: float, deadline: float | None = None) -> View:
        """Have the present slot billed, as moving to the next one would."""
        slot = self._current_slot

        async def move() -> View:
            order = Order(0, slot, closes=await self._slot_to_bill(seconds))
            return await self._move(order, seconds, deadline)

        return await self._observer.under_each_roster(move)

    async def bring_newcomers(self, seconds: float) -> None:
        """Move those who joined with the present roster to the slot that the others are in."""
        voters = self._observer.roster.voters
        earlier = voters.at(voters.first - 1).keys
        newcomers = [name for name in voters.keys if name not in earlier]

        def slots(view: View) -> list[int]:
            return [each.slot for name, each in view.state.declarations.items() if name in earlier]

        view = await self._observer.until(
            lambda view: set(newcomers) <= set(view.answering) and slots(view), seconds
        )
        if found := slots(view):
            order = Order(0, max(found, key=found.count))
            await self._send({name: order for name in newcomers if name in view.answering})

    async def _change(self, changes: Mapping[str, Mapping[str, float]], seconds: float) -> View:
        for name in changes:
            self._observer.roster.require(name)
        view = await self._observer.until(
            lambda view: changes.keys() <= set(view.answering), min(seconds, 2 * HEARD_S)
        )
        if view.alarmed:
            raise CellpactError(view.warnings[0])
        if silent := [name for name in changes if name not in view.answering]:
            raise CellpactError(f"no answer from {listed(silent)}, so the event was not sent")
        try:
            async with asyncio.timeout(seconds):
                orders = {name: Order(0, None, dict(each)) for name, each in changes.items()}
                counts = await self._send(orders)
                if lost := [name for name in changes if name not in counts]:
                    raise CellpactError(f"{listed(lost)} fell silent before confirming the event")
                return await self._until(lambda view: view.settled and _includes(view, counts))
        except TimeoutError:
            raise NotSettledError(seconds, self._observer.view()) from None

    async def _move(self, order: Order, seconds: float, deadline: float | None) -> View:
        """Give the order to every agent that answers, including any that appear meanwhile."""
        counts: dict[str, int] = {}
        slot, self._current_slot = order.slot, None

        def unordered(view: View) -> list[str]:
            return [name for name in view.answering if name not in counts]

        def declared(view: View) -> bool:
            active = [n for n in self._observer.roster.names if n not in view.state.suspended]
            here = {name: counts[name] for name in view.answering if name in counts}
            return all(name in counts for name in active) and _includes(view, here)

        try:
            async with asyncio.timeout(seconds):
                while True:
                    view = await self._until(lambda view: unordered(view) or declared(view))
                    if unordered(view):
                        if not order.closes:
                            counts |= self._already_at(slot, view)
                        counts |= await self._send(dict.fromkeys(unordered(view), order))
                        continue
                    view = await self._settle(lambda v: v.settled or unordered(v), deadline)
                    if view.settled and declared(view) and not unordered(view):
                        self._current_slot = slot
                        return view
        except TimeoutError:
            raise NotSettledError(seconds, self._observer.view()) from None

    async def _slot_to_bill(self, seconds: float) -> tuple[int, str] | None:
        """Return the slot that is over, and the hash of the entry to bill it by."""
        if self._current_slot is None:
            return None
        view = await self._observer.until(lambda view: view.settled, min(seconds, HEARD_S))
        return (self._current_slot, view.hash) if view.settled else None

    def _already_at(self, slot: int | None, view: View) -> dict[str, int]:
        """Return the event counts of the agents that are in this slot with no changes."""
        counts = {}
        for name in view.answering:
            beat = self._observer.beats[name]
            own = beat.waiting.declaration if beat.waiting else view.state.declarations.get(name)
            if own and (own.slot, own.changes, own.events) == (slot, {}, beat.events):
                counts[name] = own.events
        return counts

    async def _settle(self, done: Callable[[View], object], deadline: float | None) -> View:
        """Wait until `done`. After the deadline, keep telling the agents to stop searching."""
        if deadline is None:
            return await self._until(done)
        view = await self._observer.until(done, deadline)
        while not done(view):
            self._publish(Deadline(view.state.game_position))
            view = await self._observer.until(done, _RESEND_S)
        return view

    async def _send(self, orders: dict[str, Order]) -> dict[str, int]:
        """Repeat the orders until each is answered, and return each target's event count.

        A target that falls silent first is left out of the result.
        """
        event_id, beats = secrets.token_hex(8), self._observer.beats
        counts: dict[str, int] = {}
        while orders:
            orders = {name: replace(o, events=beats[name].events) for name, o in orders.items()}
            self._publish(Event(event_id, orders))
            view = await self._confirmation(event_id, orders)
            for name in list(orders):
                if refusal := beats[name].answers.get(event_id):
                    raise InputError(refusal)
                if event_id in beats[name].answers:
                    counts[name] = beats[name].events
                if name in counts or name not in view.answering:
                    del orders[name]
        return counts

    async def _confirmation(self, event_id: str, orders: Mapping[str, Order]) -> View:
        """Wait until each target has answered, or has taken another driver's event first."""
        beats = self._observer.beats
        return await self._observer.until(
            lambda _: all(
                event_id in beats[name].answers or beats[name].events != order.events
                for name, order in orders.items()
            ),
            _RESEND_S,
        )

    async def _until(self, wanted: Callable[[View], object]) -> View:
        """Wait for a view that is wanted, or raise if a member is proved to have lied."""
        while not (view := self._observer.view()).alarmed:
            if wanted(view):
                return view
            await self._observer.news()
        raise CellpactError(view.warnings[0])

    def _publish(self, body: Event | Deadline) -> None:
        self._observer.link.publish(EVENT_TOPIC, self._sealer.seal(body))


def _includes(view: View, counts: Mapping[str, int]) -> bool:
    """Return True if the ledger's declarations have reached these counts of events."""
    known = view.state.declarations
    return all(
        name in known and known[name].events >= count and name not in view.state.suspended
        for name, count in counts.items()
    )
