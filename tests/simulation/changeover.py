"""The runtime's part in a succession, on one machine.

It tells the agent what its operator approves, examines proposals, asks peers whether its roster has
ended, and takes the machine through a change in three steps. A crash may come before each of them:

1. The ending is added to the lineage on the disk.
2. The successor is fetched.
3. A new agent starts under the successor, on the same disk. A machine whose operator is no member
   of it keeps the agent that has ended, and goes on following the lineage.
"""

from agents.ledger.succession import is_offline, successors
from agents.rules.agent import Agent

POLL_S = 1.0


class Changeover:
    def __init__(self, node):
        self._node, self._world = node, node.world
        self.approved = []  # the hashes of rosters
        self.is_stubborn = False  # it asks nobody for an ending, and goes on to no successor
        self._run = None  # stands for the process, while there is one
        self._examining = set()
        self._is_moving = False

    @property
    def is_running(self):
        return self._run is not None

    def lineage(self):
        """Return the rosters that the disk leads through, from the first on."""
        world = self._world
        rosters = [world.first_roster]
        for ending in self._node.disk.endings:
            rosters.append(world.roster_of(successors(rosters[-1].voters, ending)))
        return rosters

    def begin(self):
        """Start the process. Return the newest roster that has the operator as a member."""
        self._run, self._examining, self._is_moving = object(), set(), False
        disk, name = self._node.disk, self._node.name
        own = [roster for roster in self.lineage() if name in roster.names]
        if own and not self._can_run(own[-1]):
            own = []
        for ending in disk.endings:
            if own and ending.entry.position < own[-1].voters.first:
                disk.entries.setdefault(ending.entry.position, ending)
        if self._world.is_amended:
            self._later(self._world.rng.uniform(0, POLL_S), self._poll)
        return own[-1] if own else None

    def _can_run(self, roster):
        """One that has lost its rosters no longer has the key or the stations of an older one."""
        node = self._node
        if roster.voters.first >= node.roster.voters.first:
            return True
        has_key = roster.voters.keys[node.name] == node.roster.voters.keys[node.name]
        return has_key and roster.model is node.roster.model

    def end(self):
        self._run = None

    def _later(self, seconds, act, *args):
        self._world.after(seconds, self._unless_crashed, self._run, act, args)

    def _unless_crashed(self, run, act, args):
        world, paused_until = self._world, self._node.paused_until
        if run is self._run and world.now < paused_until:
            world.after(paused_until - world.now, self._unless_crashed, run, act, args)
        elif run is self._run:
            act(*args)

    def _poll(self):
        node, agent = self._node, self._node.agent
        self._later(POLL_S, self._poll)
        hashes = self._approvals()
        if isinstance(agent, Agent) and hashes:
            node.turn(agent, lambda _: agent.approve(hashes))
        is_in_touch = isinstance(agent, Agent) and agent.hears_quorum and not agent.ending
        if not is_in_touch and not self.is_stubborn and self.is_running:
            self._ask_for_an_ending()

    def _approvals(self):
        """The newest approvals, of which some may have been overtaken."""
        return [each for each in self.approved if each not in self._world.rosters][-2:]

    def look_at(self, agent):
        """Do what the agent's last step asks for."""
        if agent.ending and len(self._node.disk.endings) == self._place_of_own_roster:
            self._move_on(agent.ending)
        for roster in agent.unexamined if isinstance(agent, Agent) else ():
            if roster not in self._examining:
                self._examining.add(roster)
                self._later(self._delay(), self._examine, agent, roster)

    @property
    def _place_of_own_roster(self):
        first = self._node.roster.voters.first
        return sum(each.entry.position < first for each in self._node.disk.endings)

    def _delay(self):
        rng, faults = self._world.rng, self._world.faults
        return rng.uniform(0, 2 if rng.random() < faults.late + faults.loss else 0.05)

    def _examine(self, agent, roster):
        self._examining.remove(roster)
        proposal = self._world.drafts[roster].examined_under(self._node.roster)
        self._node.turn(agent, lambda _: agent.examined(proposal))

    # The exchange.

    def _ask_for_an_ending(self):
        world, node, known = self._world, self._node, len(self._node.disk.endings)
        for peer in world.nodes.values():
            has_it = peer.changeover.is_running and len(peer.disk.endings) > known
            if has_it and world.broker.connects(node.name, peer.name):
                self._later(self._delay(), self._take, known, peer.disk.endings[known])
                return

    def _take(self, known, ending):
        node, agent = self._node, self._node.agent
        if known != len(node.disk.endings) or is_offline(ending):
            return
        self._world.note("ending by the exchange", node.name)
        if agent and known == self._place_of_own_roster:
            node.turn(agent, lambda now: agent.take_ending(ending, now))
        else:
            self._move_on(ending)

    # The change.

    def _move_on(self, ending):
        if not self._is_moving and not self.is_stubborn:
            self._is_moving = True
            self._later(self._world.rng.uniform(0, 0.02), self._keep, ending)

    def _keep(self, ending):
        if not self._crashes("before the lineage is stored"):
            self._node.disk.endings.append(ending)
            if not self._crashes("before the successor is fetched"):
                self._later(self._delay(), self._restart)

    def _restart(self):
        self._is_moving = False
        if self._node.name not in self.lineage()[-1].names:
            self._ask_for_an_ending()
        elif not self._crashes("before the successor starts"):
            self._node.restart()

    def _crashes(self, step):
        world, rng = self._world, self._world.rng
        if rng.random() >= world.changeover_crash_chance:
            return False
        world.note(f"crash {step}", self._node.name)
        self._node.crash(rng.choice((0.001, 0.3, 2)), power_cut=rng.random() < 0.5)
        return True
