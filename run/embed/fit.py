"""Fits the conductivity of a heated concrete slab to the temperatures 3 cm below its face."""
from pathlib import Path

import numpy as np
import parasplit
from parasplit.result import Array
from scipy.optimize import curve_fit

times, measured = np.loadtxt(Path(__file__).with_name("fit.csv"), delimiter=",", unpack=True)
slab = {"domain.x": [0, 0.3], "domain.cells": 150,
        "equation.capacity": 2.1e6, "equation.initial": 20,
        "boundary.type": "neumann", "boundary.xmin": {"type": "neumann", "flux": 800},
        "output.probes": 0.03,
        "fine.steps": 10}  # fixed steps keep the result smooth in k, which the fit relies on


def temperatures(t: Array, k: float) -> Array:
    result = parasplit.solve(slab, {"equation.diffusion": k, "time.points": t})
    return result.probes[1:, 0]


(k,), covariance = curve_fit(temperatures, times, measured, p0=[1], bounds=(0.01, 100))
print(f"conductivity {k:.3f} +- {np.sqrt(covariance[0, 0]):.3f} W/(m K)")
