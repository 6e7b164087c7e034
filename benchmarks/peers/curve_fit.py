"""curve_fit.py DATA: a four-parameter logistic curve by pandas and scipy, from a good start."""

import sys

import pandas as pd
from scipy.optimize import curve_fit


def falling(dose, bottom, top, ec50, steepness):
    return bottom + (top - bottom) / (1 + (dose / ec50) ** steepness)


data = pd.read_csv(sys.argv[1])
estimates, _ = curve_fit(falling, data.dose.to_numpy(), data.response.to_numpy(), [0, 100, 0.3, 1])
print("estimates", *estimates[:3], -estimates[3])
