"""The rows at the corners of the cloud of predictors and residuals."""

import math

import numpy as np

from regdiag.core import storage
from regdiag.core.arrays import Floats, Ints, stretches
from regdiag.core.passes import is_long
from regdiag.diagnostics.diagnosis import Diagnosis


def hull_rows(diagnosis: Diagnosis, far: Ints) -> Ints | None:
    """`far` are rows that are likely to be among them. None if the points lie in a plane."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    fit = diagnosis.fit

    def points(rows: slice | Ints) -> Floats:
        q = fit.project(fit.design.restrict(rows), slice(None))[0]
        residuals = diagnosis.measures.at(rows)["normalized"] / math.sqrt(fit.n)
        return np.column_stack([q[:, int(fit.design.has_intercept) :], residuals])

    try:
        if not is_long(fit.n):
            return np.asarray(ConvexHull(points(slice(None))).vertices)
        rows = np.union1d(far, stretches(fit.n, min(len(far), fit.n), 1))
        hull = ConvexHull(corners := points(rows))
        for part in storage.chunks(fit.n):
            # The ball within the hull so far holds most rows, and none of those is a corner.
            radius, new = -hull.equations[:, -1].max(), points(part)
            outside = np.flatnonzero(np.linalg.norm(new, axis=1) >= radius)
            rows, first = np.unique(np.r_[rows[hull.vertices], outside + part.start], True)
            corners = np.vstack([corners[hull.vertices], new[outside]])[first]
            hull = ConvexHull(corners)
        return np.asarray(rows[hull.vertices])
    except QhullError:
        return None
