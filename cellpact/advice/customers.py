"""What one operator's customers would notice under some plans.

"Before" is each slot with only the operators' own bands asleep, and "after" is the same slot under
its plans. A user's speed is the rate at their point, times the spare bandwidth of their station.
A host's own users stay where they are, so their loss of speed is its loss of spare bandwidth, which
needs only loads. The users of a sleeping station move, and `sleeping_ground.py` follows them.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cellpact.advice.customer_impact import (
    METHOD,
    WITHOUT_RADIO,
    WOKEN_BANDS,
    CustomerImpact,
    HostImpact,
    WorstPlace,
)
from cellpact.advice.customer_slots import (
    WORST_PLACES,
    Histogram,
    SlotChange,
    percent_lost,
    slot_changes,
)
from cellpact.advice.sleeping_ground import survey_sleeping_ground
from scenarios import Scenario
from scenarios.radio import Radio
from shared.network_model.area import Plans
from shared.network_model.arrays import NetworkArrays
from shared.network_model.levels import Floats
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network
from shared.timeline import Timeline

__all__ = ["METHOD", "CustomerImpact", "assess_customers"]


def assess_customers(
    scenario: Scenario, timeline: Timeline, name: str, plans_by_slot: Mapping[int, Plans]
) -> CustomerImpact:
    """Return what these plans mean for the users of the operator `name`, over these slots."""
    assert isinstance(timeline.model, NetworkModel)
    network = timeline.model.network
    own = network.owned[network.operators.index(name)]
    bandwidth_mhz = _bandwidths_mhz(scenario, network)
    changes = list(
        slot_changes(NetworkArrays(network), timeline, own, bandwidth_mhz, plans_by_slot)
    )
    own_hosts, own_places = _host_impact(
        network, changes, [[j for j in each.hosts.tolist() if j in own] for each in changes]
    )
    partner_hosts, partner_places = _host_impact(
        network, changes, [_rival_hosts(each, own) for each in changes]
    )
    host_places = sorted(own_places + partner_places, key=lambda place: -place.value)
    notes = []
    ground, roaming_failure = None, None
    places: list[WorstPlace] = []
    if scenario.sites:
        ground, roaming_failure, places = survey_sleeping_ground(
            scenario.sites, network, own, changes
        )
    else:
        notes.append(WITHOUT_RADIO)
    if any(each and each.faster_percent for each in (own_hosts, partner_hosts)):
        notes.append(WOKEN_BANDS)
    if len(changes) < len(plans_by_slot):
        notes.append(
            f"These figures come from {len(changes)} of the {len(plans_by_slot):,} slots, spread"
            " evenly over the period."
        )
    moved_percent, rivals_percent = _traffic_shares(changes, own)
    return CustomerImpact(
        hours=sum(each.hours for each in changes),
        slots=len(plans_by_slot),
        sampled_slots=len(changes),
        has_radio=bool(scenario.sites),
        moved_percent=moved_percent,
        rivals_percent=rivals_percent,
        own_hosts=own_hosts,
        partner_hosts=partner_hosts,
        ground=ground,
        roaming_failure=roaming_failure,
        places=(*places, *host_places[:WORST_PLACES]),
        notes=tuple(notes),
    )


def _bandwidths_mhz(scenario: Scenario, network: Network) -> Floats:
    """Return each station's whole bandwidth: that of its cells, or else that of its site's radio.

    A station with no cells in a scenario with no site list gets the default radio's bandwidth.
    """
    radios = [site.radio for own in scenario.sites.values() for site in own]
    of_radios = [radio.bandwidth_mhz for radio in radios] or Radio().bandwidth_mhz
    of_cells = np.array([sum(c.bandwidth_mhz for c in each.cells) for each in network.stations])
    return np.where(of_cells > 0, of_cells, of_radios)


def _traffic_shares(changes: Sequence[SlotChange], own: range) -> tuple[float, float]:
    """Return the percent of these stations' traffic that any host carries, and that rivals do.

    A link carries its `part` of a patch, and the patch has its `share` of the station's traffic.
    """
    total = moved = with_rivals = 0.0
    for change in changes:
        total += float(change.traffic[own.start : own.stop].sum())
        for home, handover in change.handovers.items():
            traffic = float(change.traffic[home])
            moved += traffic
            with_rivals += traffic * sum(
                link.share * link.part for link in handover.links if link.host not in own
            )
    return (100 * moved / total, 100 * with_rivals / total) if total else (0.0, 0.0)


def _rival_hosts(change: SlotChange, own: range) -> list[int]:
    """Return the other operators' stations that carry any of these stations' traffic."""
    hosts = {link.host for handover in change.handovers.values() for link in handover.links}
    return sorted(host for host in hosts if host not in own)


def _host_impact(
    network: Network, changes: Sequence[SlotChange], hosts_by_slot: Sequence[list[int]]
) -> tuple[HostImpact | None, list[WorstPlace]]:
    """Return what these hosts' own users lose, and the hosts whose users lose the most.

    A mean counts a gain as no loss. A host that wakes a band can multiply its users' speed, and a
    few such hosts would otherwise hide the loss at all the others.
    """
    losses, gaining = Histogram(), 0.0
    traffic, weighted_loss = np.zeros((2, len(network.stations)))  # summed while it hosts
    for change, hosts in zip(changes, hosts_by_slot, strict=True):
        weights = change.traffic[hosts]
        loss = percent_lost(
            change.before.spare_mhz[hosts].sum(axis=1), change.after.spare_mhz[hosts].sum(axis=1)
        )
        losses.add(loss, weights)
        gaining += float(weights @ (loss < 0))
        traffic[hosts] += weights
        weighted_loss[hosts] += weights * loss.clip(0)
    if not traffic.any():
        return None, []
    by_station, places = weighted_loss / np.where(traffic > 0, traffic, 1), []
    for host in np.argsort(-by_station, kind="stable")[:WORST_PLACES].tolist():
        lost, station = float(by_station[host]), network.label(host)
        if round(lost) > 0:
            label = f"{station} hosts: its own users lose {lost:.0f}% of their speed"
            places.append(WorstPlace("host", station, network.stations[host].position, label, lost))
    mean = float(weighted_loss.sum() / traffic.sum())
    faster = 100 * gaining / float(traffic.sum())
    return HostImpact(int(np.count_nonzero(traffic)), mean, losses.of_loss(), faster), places
