"""A check of a pilot's load and saving on real traffic. It shares no code with the product."""

import itertools

from tests.shared.network_model.plain_cells import levels_of


def levels_in(network, stations):
    """Return, by a station's index, how many cells the JSON of `pilot.stations` leaves running."""
    names = [f"{network.operators[each.operator]}/{each.name}" for each in network.stations]
    runs = {names.index(name): each["cells"] for name, each in stations.items()}
    return {i: sum(on[cell.name] for cell in network.stations[i].cells) for i, on in runs.items()}


def check_slot(network, operators, levels, links, margin=0.0):
    """Return the plan's faults in one slot, and each operator's saving against own bands.

    A link is a sleeping station, its patch, its host, and the part of the patch that it carries.
    """
    found = {}
    for k, operator in enumerate(operators):
        loads = iter(operator.loads)
        own = [i for i, each in enumerate(network.stations) if each.operator == k]
        for s, i in enumerate(own):
            cells = itertools.islice(loads, len(network.stations[i].cells))
            raised = [load * (1 + margin) for load in cells]
            may_sleep = s not in operator.kept_on
            found[i] = (*levels_of(network.stations[i], raised, may_sleep), may_sleep)
    faults, guests, covered = [], dict.fromkeys(levels, 0.0), {}
    for home, patch, host, part in links:
        if not levels.get(host):
            faults.append(f"{host} hosts, but is not held on")
            continue
        guests[host] += found[home][0] * patch.share * dict(patch.stand_ins)[host] * part
        covered[home] = covered.get(home, 0) + patch.share * part
    savings = [0.0] * len(operators)
    for i, level in levels.items():
        station, (_, allowed, may_sleep) = network.stations[i], found[i]
        if level == 0:
            kw = sum(cell.sleep_kw for cell in station.cells)
            if not may_sleep or abs(covered.get(i, 0) - 1) > 1e-5:
                faults.append(f"{i} may not sleep, or is not carried")
        elif level not in allowed or guests[i] > allowed[level][2] + 1e-5:
            faults.append(f"{i} is past its max_load")
            continue
        else:
            kw = allowed[level][0] + allowed[level][1] * guests[i]
        price = operators[station.operator].price_per_kwh
        own_bands = min(price * each[0] for each in allowed.values())
        savings[station.operator] += own_bands - price * kw
    return faults, savings
