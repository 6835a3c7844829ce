"""A storm in which the roster is amended, once or several times in a row."""

from tests.simulation.drafts import Drafter, amended
from tests.simulation.faults import Storm

MOST_MEMBERS = 5


class AmendingStorm(Storm):
    holds = (3,) * 7 + (10,)

    def equip(self):
        self.world.is_amended = True
        self.world.changeover_crash_chance = self.rng.choice((0, 0.1, 0.3))
        super().equip()

    def _begin(self):
        """In most, stations sleep before the first change. In some, a member misses them all."""
        world, rng = self.world, self.rng
        faults, world.faults = world.faults, type(world.faults)()
        if rng.random() < 0.6:
            for node in world.nodes.values():
                node.start()
            world.run_until(lambda: any(world.promises.asleep_until.values()), 3)
        world.faults, changes = faults, rng.choice((1, 1, 2, 3))
        seconds = 2 + 2 * changes
        self._ends_at = world.now + seconds
        if changes > 1 and rng.random() < 0.4:
            world.note("long absence")
            world.after(rng.uniform(0, 0.5), self._a_node().crash, seconds)
        world.after(rng.uniform(0, 2), self._amend, changes)
        return seconds

    def _troubles(self):
        return super()._troubles()[: self.rng.randint(0, 3)]

    def _amend(self, times):
        world, rng = self.world, self.rng
        if world.now >= self._ends_at:
            return
        world.on_succession = lambda: self._go_on(times - 1)
        kinds = (self._plain, self._rivals, self._refused, self._short_of_one, self._timed)
        rng.choices(kinds, (6, 2, 1, 1, 1))[0]()

    def _go_on(self, times):
        """Right after a change, little is in the new roster's ledger for a lost disk to go by."""
        world, rng = self.world, self.rng
        world.on_succession = None
        if rng.random() < 0.25 and world.now < self._ends_at - 1:
            world.after(rng.choice((0.01, 0.1, 1)), self._lose_a_disk)
        if times:
            world.after(rng.uniform(0, 2), self._amend, times)

    # How a change is proposed.

    def _plain(self):
        self._propose(*self._a_change())

    def _rivals(self):
        self.world.note("rival proposals")
        self._plain()
        self._plain()

    def _refused(self):
        self.world.note("refused proposal")
        draft, names = self._a_change()
        self._propose(amended(draft, refusal="the simulator refuses it"), names)
        self._plain()

    def _short_of_one(self):
        self.world.note("proposal that lacks an approval")
        draft, names = self._new_hold(Drafter(self.world.roster, self.rng), None)
        self._propose(draft, self.rng.sample(names, len(names) - 1))

    def _timed(self):
        self.world.note("timed proposal")
        draft, names = self._a_change()
        self._propose(amended(draft, not_before=self.world.now + self.rng.uniform(1, 4)), names)

    def _propose(self, draft, names):
        world = self.world
        world.propose(draft)
        for name in names:
            world.after(self.rng.choice((0, 0, self.rng.random())), world.approve, name, draft)

    # What changes. Each returns the draft, and who approves it.

    def _a_change(self):
        roster, rng = self.world.roster, self.rng
        changes = [self._new_key, self._new_hold]
        if self.world.network:
            changes += [self._new_station, self._new_station, self._fewer_stations]
        if len(roster.names) < (MOST_MEMBERS - 1 if self.world.network else MOST_MEMBERS):
            changes += [self._new_member]
        if len(roster.names) > 2:
            changes += [self._departure, self._drop]
        change = rng.choice(changes)
        self.world.seen[change.__name__.replace("_", " ").strip()] += 1
        return change(Drafter(roster, rng), rng.choice(roster.names))

    def _new_key(self, drafter, name):
        return drafter.new_key(name), [name]

    def _new_station(self, drafter, name):
        return drafter.new_station(name), [name]

    def _fewer_stations(self, drafter, name):
        own = self.world.network.stations_of(name)
        if len(own) == 1:
            return self._new_station(drafter, name)
        return drafter.fewer_stations(name, self.rng.choice(own).name), [name]

    def _new_hold(self, drafter, _):
        seconds = 3 if self.world.roster.hold_seconds > 3 else self.rng.choice((4, 10))
        return drafter.new_hold(seconds), self.world.roster.names

    def _new_member(self, drafter, _):
        """It may be one that has left, with the disk that it had then."""
        world = self.world
        free = (f"no{n}" for n in range(1, 10) if f"no{n}" not in world.roster.names)
        draft = drafter.new_member(name := next(free))
        if name in world.nodes:
            world.nodes[name].changeover.is_stubborn = False
        else:
            node = world.add_node(name, draft)
            self._equip(node)
            world.after(self.rng.uniform(0, 2), node.start)
        return draft, world.roster.names

    def _departure(self, drafter, name):
        return drafter.without(name), [name]

    def _drop(self, drafter, name):
        """The member keeps running under the old roster. Mostly it hears nothing of its end."""
        world, draft = self.world, drafter.without(name)
        world.stubborn_under[draft.roster.hash] = name
        if self.rng.random() < 0.7:
            cut = {(other, name) for other in world.roster.names if other != name}
            world.cuts.append(cut)
            world.after(self.rng.uniform(1, 4), world.mend, cut)
        return draft, [other for other in world.roster.names if other != name]
