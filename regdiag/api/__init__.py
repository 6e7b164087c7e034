"""The Python interface: a function for each command."""

from regdiag import commands
from regdiag.api.functions import public
from regdiag.api.old_pickles import expect_old_pickles

expect_old_pickles()

advise = public(commands.advise.AdviseCommand)
calibrate = public(commands.calibrate.CalibrateCommand)
check = public(commands.check.CheckCommand)
collinearity = public(commands.collinearity.CollinearityCommand)
columns = public(commands.columns.ColumnsCommand)
compare = public(commands.compare.CompareCommand)
fit = public(commands.fit.FitCommand)
fragility = public(commands.fragility.FragilityCommand)
gpcr = public(commands.gpcr.GpcrCommand)
groups = public(commands.groups.GroupsCommand)
influence = public(commands.influence.InfluenceCommand)
predict = public(commands.predict.PredictCommand)
report = public(commands.report.ReportCommand)
ridge = public(commands.ridge.RidgeCommand)
robust = public(commands.robust.RobustCommand)
select = public(commands.select.SelectCommand)
transform = public(commands.transform.TransformCommand)
validate = public(commands.validate.ValidateCommand)
