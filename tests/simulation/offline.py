"""What `amend` does when those who stay sign a successor offline."""

from itertools import count, takewhile

from agents.ledger.succession import OFFLINE_BALLOT, offline_ending
from broker.ledger import Certified, acceptance
from broker.lock import Vote


def common_ledger(nodes):
    """Return the entries that all of them hold, from the first on."""
    held = ([node.disk.entries.get(position) for node in nodes] for position in count())
    same = takewhile(lambda row: all(row) and len({each.entry for each in row}) == 1, held)
    return [row[0] for row in same]


def sign_offline(world, draft):
    """Give the draft's members, whose agents have stopped, its ending. Then start them."""
    old, nodes = world.roster, [world.nodes[name] for name in draft.roster.names]
    last, proposal = common_ledger(nodes)[-1].entry, draft.proposal
    entry = offline_ending(old.voters, last, proposal.roster, proposal.members, old.hold_seconds)
    vote = acceptance(entry, OFFLINE_BALLOT)
    marks = {node.name: vote.sign(old.voters, node.identity().key) for node in nodes}
    ending = Certified(entry, OFFLINE_BALLOT, marks)
    world.propose(draft)
    for node in nodes:
        disk = node.disk
        disk.entries = {p: each for p, each in disk.entries.items() if p < entry.position}
        disk.vote, disk.proofs, disk.unsynced = Vote(entry.position + 1), (), []
        disk.endings.append(ending)
        world.stored(node.name, ending)
    for node in nodes:
        node.start()
