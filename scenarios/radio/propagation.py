"""Path loss by 3GPP TR 38.901 with no line of sight, and what a station's signal is worth."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Environment = Literal["urban", "rural"]

HANDSET_M = 1.5
NEAREST_M = 10.0  # on the ground
LEAST_HEIGHT_M = 10.0  # a lower antenna is no macro site, so neither formula holds for it
RURAL_GAP_M = 2000.0  # to the operator's next station
THERMAL_DBM_PER_HZ = -174.0
# A sector's antenna, by 3GPP TR 36.942.
BEAMWIDTH_DEG, MOST_ANTENNA_LOSS_DB = 65.0, 20.0
STAND_IN_WITHIN_DEG = 90.0  # of its azimuth; otherwise a mast's sectors would cover each other
_BUILDINGS_M, _STREETS_M = 5.0, 20.0


class Radio(NamedTuple):
    """One station's radio settings. A None takes the urban or the rural figure of `DEFAULTS`."""

    environment: Environment | None = None
    height_m: float | None = None
    frequency_ghz: float | None = None
    indoor_loss_db: float | None = None
    power_dbm: float = 46.0
    gain_dbi: float = 15.0
    bandwidth_mhz: float = 20.0
    noise_figure_db: float = 9.0
    min_sinr_db: float = -6.0
    coverage: float = 0.95


DEFAULTS: dict[Environment, dict[str, float]] = {
    "urban": {"height_m": 25.0, "frequency_ghz": 1.8, "indoor_loss_db": 20.0},
    "rural": {"height_m": 35.0, "frequency_ghz": 0.8, "indoor_loss_db": 10.0},
}


def path_loss_line(
    environment: Environment, height_m: Floats, frequency_ghz: Floats
) -> tuple[Floats, Floats]:
    """Return the loss in dB at 1 m, and the further loss for each tenfold distance.

    The constants are those of Table 7.4.1-1 of TR 38.901. Distances are in three dimensions.
    """
    carrier = 20 * np.log10(frequency_ghz)
    if environment == "urban":  # UMa
        return 13.54 + carrier - 0.6 * (HANDSET_M - 1.5), np.full_like(height_m, 39.08)
    slope = 43.42 - 3.1 * np.log10(height_m)  # RMa
    at_one_km = (
        161.04
        - 7.1 * np.log10(_STREETS_M)
        + 7.5 * np.log10(_BUILDINGS_M)
        - (24.37 - 3.7 * (_BUILDINGS_M / height_m) ** 2) * np.log10(height_m)
        + carrier
        - (3.2 * np.log10(11.75 * HANDSET_M) ** 2 - 4.97)
    )
    return at_one_km - 3 * slope, slope


def antenna_loss_db(off_axis_deg: Floats) -> Floats:
    loss_db: Floats = np.minimum(12 * np.square(off_axis_deg / BEAMWIDTH_DEG), MOST_ANTENNA_LOSS_DB)
    return loss_db


def spectral_efficiency(sinr: Floats) -> Floats:
    """Return bit/s for each Hz, by the attenuated Shannon bound. The SINR is a ratio, not dB."""
    return np.minimum(0.6 * np.log2(1 + sinr), 4.4)
