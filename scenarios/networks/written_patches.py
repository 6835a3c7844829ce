"""Converting the patches that a scenario writes out to those of the network model.

A patch is a part of a station's traffic, with the stand-ins: the stations that can carry that part
while it sleeps. A scenario names stand-ins as "operator/station", and the model numbers them.
"""

from collections.abc import Collection, Mapping, Sequence

from scenarios.schema.network_keys import NetworkStationSpec, PatchSpec
from shared.errors import InputError, suggest
from shared.game.coalitions import Coalition, coalition_of
from shared.network_model.network import Patch, Patches, StandIn, served_by


class PatchReader:
    """Resolves the names in written patches, for the stations of one scenario.

    `stations` lists each operator's stations by name, in the network's order. `not_sharing` holds,
    as "operator/station", those that neither sleep nor take guests.
    """

    def __init__(self, stations: Mapping[str, Sequence[str]], not_sharing: Collection[str]) -> None:
        self._operators = list(stations)
        labels = [f"{operator}/{name}" for operator, own in stations.items() for name in own]
        self._index_of = {label: i for i, label in enumerate(labels)}
        self._sharing = {i for label, i in self._index_of.items() if label not in not_sharing}

    def read(
        self, operator: str, station: NetworkStationSpec
    ) -> tuple[Patches, dict[Coalition, Patches]]:
        """Return the patches that name no members, and those of each coalition that is named."""
        home, found = self._index_of[f"{operator}/{station.name}"], {}
        for names, patches in station.patches_by_members.items():
            self._check_members(operator, names)
            found[coalition_of(names, self._operators)] = self._patches(home, patches)
        return found.pop(0, ()), found  # 0 is the empty coalition

    def _check_members(self, owner: str, names: frozenset[str]) -> None:
        if unknown := sorted(names.difference(self._operators)):
            hint = suggest(unknown[0], self._operators)
            raise InputError(f"members: there is no operator {unknown[0]!r:.120}; {hint}")
        if names and owner not in names:
            raise InputError(f"members must include {owner!r}, whose station this is")

    def _patches(self, home: int, written: list[PatchSpec]) -> Patches:
        """Return the patches of station number `home`, with their shares scaled to add up to 1."""
        total, patches = sum(patch.share for patch in written), []
        for patch in written:
            for label in patch.stand_ins:
                if label not in self._index_of:
                    hint = suggest(label, self._index_of)
                    raise InputError(f"there is no stand-in {label!r:.120}; {hint}")
                if self._index_of[label] == home:
                    raise InputError("it cannot stand in for itself")
            hosts = (StandIn(self._index_of[label], f) for label, f in patch.stand_ins.items())
            patches.append(Patch(patch.share / total, tuple(sorted(hosts))))
        return served_by(tuple(patches), self._sharing) if home in self._sharing else ()
