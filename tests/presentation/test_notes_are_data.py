"""A note is worded once, at the end. No code edits or searches a sentence."""

import ast
import re

import pandas as pd
import pytest
from support import ROOT, sample

import regdiag
from regdiag.core.notes import REFIT, Note, Scope

FINISHED = {"statement", "message", "lead", "headline", "sentences", "purpose"}
SOURCES = sorted((ROOT / "regdiag").rglob("*.py"))
# These read the messages of other libraries, which offer nothing else.
FOREIGN = {"bulk.py", "saving.py"}
SEARCHES = {name for name in dir(str) if not name.startswith("_")} - {"join", "encode"}


def is_finished(node):
    if isinstance(node, ast.Subscript):
        return is_finished(node.value)
    if isinstance(node, ast.Attribute):
        return node.attr in FINISHED
    return re.fullmatch(r"str\((error|\w+\.message)\)", ast.unparse(node)) is not None


def is_edit(node):
    match node:
        case ast.Call(ast.Attribute(ast.Name("re")), arguments):
            return any(map(is_finished, arguments))
        case ast.Call(ast.Attribute(text, method)) if method in SEARCHES:
            return is_finished(text)
        case ast.Call(ast.Name("Note"), arguments):
            quoted = [n for a in arguments for n in ast.walk(a) if type(n) is ast.FormattedValue]
            return any(is_finished(each.value) for each in quoted)
        case ast.Call(ast.Name("replace") | ast.Attribute(attr="changed"), keywords=keywords):
            return any(keyword.arg in ("message", "sentences") for keyword in keywords)
        case ast.Compare(ast.Constant(str()), [ast.In() | ast.NotIn()], [text]):
            return is_finished(text) or getattr(text, "attr", "") == "text"
        case ast.Subscript(ast.Attribute(attr="message" | "lead")):
            return True
    return False


@pytest.mark.parametrize(
    "code",
    [
        "note.message.partition('. ')",
        "re.split(r'[.] ', note.message)",
        "note.sentences[0].startswith('Check')",
        "replace(note, message=text)",
        "Note(note.code, f'In the refit: {note.message}')",
        "'--top 0' in block.text",
        "'rows' in str(error)",
        "note.message[:40]",
    ],
)
def test_an_edit_is_recognised(code):
    assert is_edit(ast.parse(code).body[0].value)


def test_no_code_edits_or_searches_a_sentence():
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in SOURCES
        if path.name not in FOREIGN
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call | ast.Compare | ast.Subscript) and is_edit(node)
    ]
    assert found == []


def test_scopes_are_worded_outermost_first():
    note = Note("aliased", "One.", "", "Two.").within(REFIT).within(Scope("batch = 2"))
    assert (note.code, note.lead) == ("refit_aliased", "batch = 2: In the refit: One.")
    assert note.message == "batch = 2: In the refit: One. Two."


@pytest.mark.parametrize("data", ["hbk", "mammals", "stackloss"])
@pytest.mark.parametrize("command", ["fit", "advise", "check", "influence", "robust", "validate"])
def test_the_lead_of_a_finding_leaves_the_details_out(command, data):
    leads = [note.lead for note in getattr(regdiag, command)(sample(data))._output.findings]
    assert leads
    assert [lead for lead in leads if re.search(r"\. [A-Z]", lead)] == []


def test_a_full_stop_in_a_name_does_not_cut_the_line_of_a_group():
    frame = pd.read_csv(sample("crystal"))[3:].set_axis(["Conc. Added", "area"], axis=1)
    result = regdiag.calibrate(frame.assign(run="a"), response="area", by="run", accept=50)
    (line,) = result._output.findings
    assert line.message.startswith("a: The curve can be used for Conc. Added from ")
