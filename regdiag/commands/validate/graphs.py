"""The graph of `validate`."""

import copy
from dataclasses import replace

import numpy as np

from regdiag.commands.validate.output import ValidateOutput
from regdiag.presentation.plots import style
from regdiag.presentation.plots.canvas import Canvas, Graphs
from regdiag.presentation.plots.subject import Marks, Subject


def graphs(output: ValidateOutput, subject: Subject) -> Graphs:
    """The observed values against those predicted, with the rows outside their intervals."""
    study = output.study
    outside = np.abs(study.errors.errors) > study.half_widths
    labels = ("unseen row", "", f"outside its {output.confidence} interval")
    model = subject.model
    if study.table is not model.table:
        model = replace(model, roles=replace(model.roles, label=None))
    # The rows that are drawn are the unseen ones, under the numbers that they have in their file.
    diagnosis = copy.copy(subject.diagnosis)
    diagnosis.design = replace(study.unseen, rows=study.rows)
    marks = Marks.graded(study.rows, study.errors.errors, outside, outside, *labels)
    canvas = Canvas(Subject(model, diagnosis, marks), "Observed against predicted")
    panel = canvas.add_panel()
    panel.points(study.found.predicted, study.unseen.y)
    panel.curve("observed = predicted", np.positive, style.INK, solid=True)
    panel.describe("Predicted, unseen", f"Observed {subject.response}")
    yield "observed_vs_predicted", canvas
