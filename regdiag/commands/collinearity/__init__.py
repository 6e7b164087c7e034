from regdiag.commands.base import Command


class CollinearityCommand(Command):
    """Measure how far the predictors repeat each other, and find the rows that hide or create that.

    regdiag collinearity data.csv
    regdiag collinearity data.csv -y yield --table vif --format csv
    """

    name, summary = "collinearity", "How far the predictors repeat each other, and which."
    takes_glm = True
    tables = (
        *("vif", "collinearity", "dependencies", "eigenvalues"),
        *("condition_indices", "correlations", "collinearity_influence"),
    )
    on_request = ("allocation", "component_influence")
    finding = "collinearity is strong"
