"""Fit, influence, refit, by the closed forms alone. Prints the refit's estimates."""

import sys

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

data = pd.read_csv(sys.argv[1], engine="pyarrow")
y, x = data.y, sm.add_constant(data.drop(columns="y"))
fit = sm.OLS(y, x).fit()
fit.summary()
influence = fit.get_influence()
print(influence.cooks_distance[0].max(), influence.dffits_internal[0].max())
r = influence.resid_studentized_internal
jackknife = r * np.sqrt((fit.df_resid - 1) / (fit.df_resid - r**2))
kept = np.abs(jackknife) <= stats.t.ppf(1 - min(0.05, 1 / len(y)), fit.df_resid - 1)
print("estimates", *sm.OLS(y[kept], x[kept]).fit().params)
