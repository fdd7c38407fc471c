"""The link formulas of Wang, Ye and Wang (2020), over arrays. Saturation is q / (c N)."""

import numpy as np

from transitopt.models.arrays import Floats

BPR_SCALE = 0.68
BPR_POWER = 2.48
SEVERITY_WEIGHTS = (3.0, 1.8, 1.3, 1.0)
"""Of fatal, serious-injury, other-injury and damage-only crashes (eq. 22)."""
LEAST_SAFETY = 0.05
"""Eq. 23 gives the worst link 0, by which eqs. 2 and 3 would divide."""
IDLING_G_PER_HOUR = 740.70
"""Table 4a."""


def lane_capacity(speed_kmh: Floats) -> Floats:
    """Vehicles an hour in one lane (Table 2, interpolated)."""
    return np.interp(speed_kmh, (20, 30, 40, 50, 60), (1400, 1600, 1650, 1700, 1800))


def slowdown(saturation: Floats) -> Floats:
    """Congested over free-flow time, by the calibrated BPR function (eq. 5)."""
    return 1 + BPR_SCALE * saturation**BPR_POWER


def safety_score(crashes: Floats) -> Floats:
    """From 1 without crashes to 0 on the worst link, given a column a severity (eqs. 22, 23)."""
    severity = crashes @ np.array(SEVERITY_WEIGHTS)
    return 1 - severity / severity.max() if severity.any() else np.ones(len(severity))


def safety_factor(saturation: Floats, safety: Floats) -> Floats:
    """The last bracket of eqs. 4 and 24, with the coefficients of eqs. 2 and 3."""
    safety = np.maximum(safety, LEAST_SAFETY)
    scale = np.where(saturation < 0.5, 1 / safety, 1)
    power = np.select([saturation < 0.5, saturation < 1], [1, safety], 1 / safety)
    return 1 + scale * saturation**power


def length_factor(length_km: float, max_km: float) -> float:
    """The first factor of eq. 4: a line is less reliable the nearer it is to the longest."""
    return 1 / (1 - length_km / max_km) if length_km < max_km else np.inf


def walking_factor(walk_m: Floats, service_radius_m: float) -> Floats:
    """The first factor of eq. 24, infinite from twice the radius of service."""
    with np.errstate(divide="ignore"):
        return 1 / (1 - np.minimum(1, walk_m / (2 * service_radius_m)))


def signal_delay_s(cycle_s: Floats, green: Floats, volume: Floats, capacity: Floats) -> Floats:
    """Doherty's delay at a signal (eq. 12), read so that its two branches meet at 0.95."""
    passing = capacity * green
    used = volume / passing
    light = np.minimum(used, 0.95)
    queueing = np.where(used <= 0.95, 1980 * light / (1 - light), 3600 * (220 * used - 198.55))
    return cycle_s / 2 * (1 - green) ** 2 + queueing / passing


def emission_g_per_km(speed_kmh: Floats) -> Floats:
    """HC, CO and NOx together (Table 4b, interpolated)."""
    totals = (143.80, 91.62, 74.17, 55.84, 43.81, 35.77)
    return np.interp(speed_kmh, (10, 20, 30, 40, 50, 60), totals)
