"""Exhaust from petrol cars."""

import numpy as np

from evcs_pymoo.arrays import Floats


def carbon_monoxide_g(time_min: Floats, length_km: Floats) -> Floats:
    """Grams per vehicle on each link: 0.2038·t·exp(0.7962·l/t), and none where t is 0."""
    km_per_min = np.divide(length_km, time_min, out=np.zeros_like(time_min), where=time_min > 0)
    with np.errstate(over="ignore"):
        return 0.2038 * time_min * np.exp(0.7962 * km_per_min)
