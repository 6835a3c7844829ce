"""A network study's stations, for the parts of a report that show them."""

from cellpact.study.period import Study
from shared.network_model.stations import StationSchedules


def stations_of(study: Study) -> StationSchedules:
    """Return what each station does in a study, which must be of a network."""
    assert isinstance(study.stations, StationSchedules)
    return study.stations
