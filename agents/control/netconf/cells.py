"""3GPP's model of a cell (TS 28.541): its address, the XML to edit and read it, and its state."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from shared.commands import RadioState

AdministrativeState = Literal["LOCKED", "UNLOCKED"]

_NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
_ELEMENT = "urn:3gpp:sa5:_3gpp-common-managed-element"
_FUNCTION = "urn:3gpp:sa5:_3gpp-nr-nrm-gnbdufunction"
_CELL = "urn:3gpp:sa5:_3gpp-nr-nrm-nrcelldu"


class Cell(NamedTuple):
    """The ids that lead to one cell on a server."""

    element: str
    function: str
    cell: str

    def __str__(self) -> str:
        return f"ManagedElement={self.element},GNBDUFunction={self.function},NRCellDU={self.cell}"


class Reading(NamedTuple):
    """What a server says of one cell. One that holds only configuration gives just `locked`."""

    locked: bool
    operational_state: str | None = None
    cell_state: str | None = None

    def state(self, *, had_time: bool) -> RadioState:
        """Return the cell's state, given whether it has been unlocked for long enough to wake."""
        if self.locked:  # much equipment also shows a locked cell as DISABLED
            return "asleep"
        if self.operational_state == "DISABLED":
            return "down" if had_time else "waking"
        carries_traffic = self.cell_state == "ACTIVE" if self.cell_state else had_time
        return "serving" if carries_traffic else "waking"


def edit(cells: Iterable[Cell], state: AdministrativeState) -> str:
    """Return the `config` that gives the cells this state.

    It is meant for the default operation `none`, under which a wrong id creates no cell.
    """
    leaf = f"<administrativeState>{state}</administrativeState>"
    tree = _tree(cells, f'<attributes nc:operation="merge">{leaf}</attributes>')
    return f'<config xmlns="{_NETCONF}" xmlns:nc="{_NETCONF}">{tree}</config>'


def query(cells: Iterable[Cell]) -> str:
    """Return the subtree filter that selects the cells' states."""
    leaves = "<administrativeState/><operationalState/><cellState/>"
    tree = _tree(cells, f"<attributes>{leaves}</attributes>")
    return f'<filter xmlns="{_NETCONF}" type="subtree">{tree}</filter>'


def readings(data: Element) -> dict[Cell, Reading]:
    """Return the reading of each cell in the `data` of a reply."""
    found = {}
    for element in data.iterfind(f"{{{_ELEMENT}}}ManagedElement"):
        for function in element.iterfind(f"{{{_FUNCTION}}}GNBDUFunction"):
            for cell in function.iterfind(f"{{{_CELL}}}NRCellDU"):
                ids = (_text(level, "id") or "" for level in (element, function, cell))
                found[Cell(*ids)] = Reading(
                    # A server may leave out a default, and the model's default is LOCKED.
                    _text(cell, "attributes", "administrativeState") != "UNLOCKED",
                    _text(cell, "attributes", "operationalState"),
                    _text(cell, "attributes", "cellState"),
                )
    return found


def _text(parent: Element, *path: str) -> str | None:
    return parent.findtext("/".join(f"{{*}}{name}" for name in path), "").strip() or None


def _tree(cells: Iterable[Cell], attributes: str) -> str:
    """Nest the cells under their functions and elements, each with these attributes."""
    tree: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for element, function, cell in sorted(cells):
        tree[element][function].append(_entry("NRCellDU", _CELL, cell, [attributes]))
    elements = []
    for element, functions in tree.items():
        inside = [_entry("GNBDUFunction", _FUNCTION, *each) for each in functions.items()]
        elements.append(_entry("ManagedElement", _ELEMENT, element, inside))
    return "".join(elements)


def _entry(name: str, namespace: str, key: str, children: list[str]) -> str:
    return f'<{name} xmlns="{namespace}"><id>{escape(key)}</id>{"".join(children)}</{name}>'
