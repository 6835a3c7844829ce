"""Where a scenario's cost model comes from. The scenario's loader chooses it."""

from collections.abc import Mapping

from scenarios.radio import Run, Site, Track
from scenarios.sites import StationEntry
from shared.model import Model
from shared.network_model.cut import DEFAULT_AREA_SIZE


class ModelSource:
    """Gives a model that is ready as it is. `LazyNetwork` gives one that must first be derived.

    The attributes and `share_with` serve that derivation, and have no effect here.
    """

    area_size = DEFAULT_AREA_SIZE
    sites: Mapping[str, tuple[Site, ...]] = {}  # by operator
    listed: Mapping[str, list[StationEntry]] = {}  # by operator
    track: Track | None = None  # shows the derivation's progress
    run: Run | None = None  # runs the derivation's jobs

    def __init__(self, model: Model) -> None:
        self.model_type = type(model)
        self._model = model

    @property
    def model(self) -> Model:
        return self._model

    @property
    def has_cells(self) -> bool:
        return False

    @property
    def assumed_bands(self) -> tuple[str, ...]:
        return ()

    @property
    def dropped_links_percent(self) -> float:
        return 0.0

    def share_with(self, earlier: "ModelSource") -> None:
        """Use whatever the source of an earlier scenario derives, and let it use the same."""
