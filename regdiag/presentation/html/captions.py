"""How to read each graph, by the name of its file."""

from regdiag.presentation.plots.canvas import Canvas

CAPTIONS = {
    "scatter_matrix": (
        "Each pair of variables. Look for curves, for clusters, and for predictors that move "
        "together."
    ),
    "fitted_curve": (
        "The data with the fitted curve. Where two curves are drawn, their gap is what the "
        "disputed rows do."
    ),
    "fitted_curve_original_units": (
        "The same curves, transformed back to the units in which the response was measured."
    ),
    "added_variable": (
        "The response against one term, both freed of the other terms. The slope is the "
        "coefficient; see whether a few rows carry it."
    ),
    "component_residual": (
        "One predictor's fitted effect plus the residuals. Points that bend away from the line "
        "ask for another shape."
    ),
    "predicted_residual_graph": (
        "Outliers lie far out along the diagonal. Rows of high leverage lie off it."
    ),
    "williams_graph": (
        "Outliers lie beyond the horizontal limits, and rows of high leverage to the right of "
        "the vertical one."
    ),
    "pregibon_graph": (
        "Rows above the diagonals are influential, by their residual, their leverage or both."
    ),
    "mcculloch_meeter_graph": (
        "The two factors of Cook's distance, as logarithms. Rows above the sloping line move the "
        "fit."
    ),
    "gray_lr_graph": (
        "Rows above the solid contour move their own fitted value by more than the limit."
    ),
    "potential_residual": (
        "Rows at the top have the leverage to move the fit, and rows to the right are outliers."
    ),
    "qq_graphs": (
        "Normal residuals follow the line. Single points that leave it are outliers; a bow is "
        "skewness."
    ),
    "index_leverage": "Leverage by row number. Rows above the limit have unusual predictor values.",
    "index_residuals": (
        "Each kind of residual by row number. Look for single spikes, and for drift."
    ),
    "index_measures": (
        "Each measure of influence by row number. A row that stands out in many of them deserves "
        "a look."
    ),
    "residuals_vs_fitted": (
        "A level band is sound. A curve means a missing term, and a funnel uneven scatter."
    ),
    "residuals_vs_predictors": (
        "A pattern against one predictor means that the model has its effect wrong."
    ),
    "scale_location": (
        "The size of the residuals against the fit. If the line rises or falls, the scatter is "
        "uneven."
    ),
    "residual_autocorrelation": (
        "How far each residual resembles those some rows before it. Several bars beyond the "
        "limits mean dependent errors."
    ),
    "cusum": (
        "The errors of prediction add up as the rows go by. A path that crosses a limit means "
        "that the model drifts."
    ),
    "collinearity_influence": (
        "A row far above the level line hides collinearity, and one far below creates it."
    ),
    "outlier_map": (
        "Rows beyond the horizontal limits are off the robust fit. Those that also lie far to "
        "the right pull least squares most."
    ),
    "robust_vs_ols": (
        "Masked rows lie beyond the horizontal limits but within the vertical ones. Wrongly "
        "blamed rows lie the other way round."
    ),
    "binned_residuals": (
        "Rows of like fitted value, pooled. A run of bins on one side shows a curve that the model "
        "misses."
    ),
    "binned_by_predictor": "The same for each predictor. A bend asks for another form.",
    "quantile_residuals": (
        "These residuals are normal if the family is right. A steeper line means more scatter than "
        "it allows."
    ),
    "deviance_vs_leverage": (
        "Rows high up fit badly, and rows to the right are remote. A row that is both moves the "
        "coefficients."
    ),
    "groups": "A pair far to the right of both its members moves the fit more than either lets on.",
    "fragility": "The shorter the line, the fewer rows it takes to change that coefficient.",
}


def caption(name: str, canvas: Canvas) -> str:
    """How to read a graph: its own caption, or that of its name without any page number."""
    return canvas.caption or CAPTIONS[name.rstrip("0123456789").rstrip("_")]
