"""Each operator's colour, the same in every plot and page."""

# Okabe and Ito's colours for colour-blind readers, without the yellow and the black that vanish
# on white or on black; then six more of middle lightness. Past six, colour alone cannot tell
# every pair apart, so a name always goes with it.
_PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#7b52c7",
    "#999933",
    "#a83a6b",
    "#5fc9b8",
    "#8c6239",
    "#a9a0ee",
)


def colour(operator_index: int) -> str:
    """Return the hex colour of the operator at this place in the scenario. They repeat after 12."""
    return _PALETTE[operator_index % len(_PALETTE)]
