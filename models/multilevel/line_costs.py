"""The six terms of the arterial objective of Wang, Ye and Wang (2020), eqs. 6 to 11."""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.kernels.runs import Runs
from transitopt.models.multilevel.frequency_share import Assignment
from transitopt.models.multilevel.link_costs import IDLING_G_PER_HOUR, emission_g_per_km
from transitopt.models.multilevel.traffic import speed_kmh

ACCELERATION_MS2 = DECELERATION_MS2 = 1.0
STOP_DELAY_S = 6.5
SERVICE_S = {1: (2.5, 2.1), 2: (1.5, 1.2), 3: (1.1, 0.9), 4: (0.9, 0.7), 6: (0.6, 0.5)}
"""Table 3: by number of doors, seconds for a passenger to board, and to alight at the rear."""
STANDING_SLOWDOWN = 1.2
SEATED_SHARE = 0.6
"""The share of the rated load that has a seat."""
OPERATING_MIN_PER_KM = 1.0
EMISSION_MIN_PER_G = 0.1


class CostTerms(NamedTuple):
    """T1 to T6, in minutes or their equivalent, for one hour."""

    in_vehicle: float
    dwell: float
    waiting: float
    transfer: float
    operating: float
    emission: float


def cost_terms(
    runs: Runs,
    riders: Assignment,
    rated_load: Floats,
    ours: Floats,
    signal_delay_s: Floats,
    doors: int,
    transfer_min: float,
) -> CostTerms:
    """The terms, given arrays over routes of the rated load and of 1 for a line that we pay for.

    `signal_delay_s` is over links.
    """
    route = np.repeat(runs.route, np.diff(runs.start))
    per_hour = riders.per_hour[route]
    speed = speed_kmh(runs.km, runs.minutes)
    speed_change_s = speed / 3.6 * (1 / (2 * ACCELERATION_MS2) + 1 / (2 * DECELERATION_MS2))
    standing = riders.load - riders.alighting > SEATED_SHARE * rated_load[route] * per_hour
    stopped_s = dwell_s(riders.boarding / per_hour, riders.alighting / per_hour, standing, doors)
    idling_s = np.where(runs.link >= 0, signal_delay_s[runs.link], 0)
    grams = emission_g_per_km(speed) * runs.km + IDLING_G_PER_HOUR * idling_s / 3600
    paid_per_hour = per_hour * ours[route]
    return CostTerms(
        in_vehicle=float(riders.load @ (runs.minutes + speed_change_s / 60)),
        dwell=float(riders.load @ stopped_s / 60),
        waiting=riders.waiting_min,
        transfer=transfer_min * riders.transfers,
        operating=OPERATING_MIN_PER_KM * float(paid_per_hour @ runs.km),
        emission=EMISSION_MIN_PER_G * float(paid_per_hour @ grams),
    )


def dwell_s(boarding: Floats, alighting: Floats, standing: Flags, doors: int) -> Floats:
    """The bracket of eq. 7, for passengers a vehicle. Table 3's times allow for the doors."""
    board_s, alight_s = SERVICE_S[doors]
    boarding_s = boarding * board_s * np.where(standing, STANDING_SLOWDOWN, 1)
    return np.maximum(boarding_s, alighting * alight_s) + STOP_DELAY_S
