"""Notes on the fit of a family."""

from regdiag.glm.diagnosis import GlmDiagnosis
from regdiag.language import numerals
from regdiag.language.notes import Note, Notes
from regdiag.language.wording import agree, listing, plural
from regdiag.model.build import Model


def family_notes(diagnosis: GlmDiagnosis) -> Notes:
    glm = diagnosis.glm
    if glm.undefined:
        yield Note("separation", _separation(diagnosis))
    if diagnosis.is_overdispersed and not diagnosis.sandwich:
        yield Note(
            "overdispersion", f"{overdispersion(diagnosis)} Use --family quasi{glm.family.name}."
        )
    if not glm.df:
        message = "There are as many parameters as rows, so the fit cannot be checked."
        yield Note("saturated", message)


def _separation(diagnosis: GlmDiagnosis) -> str:
    glm = diagnosis.glm
    names = [diagnosis.fit.names[j].replace("(Intercept)", "the intercept") for j in glm.undefined]
    count, have = int(glm.separated.sum()), agree(len(names), "has", "have")
    rows = "every row" if glm.separated.all() else plural(count, "row")
    rest = " The other estimates are those of the other rows." * (len(names) < glm.m)
    return (
        f"The model can predict {rows} without error (separation), so {listing(names)} {have} no "
        f"finite estimate and no Wald test.{rest} The effect may well be real: the analysis of "
        "deviance still tests it. To estimate it, add rows, merge levels or use fewer terms."
    )


def overdispersion(diagnosis: GlmDiagnosis) -> str:
    ratio, law = diagnosis.glm.pearson_ratio, diagnosis.glm.family.name.replace("p", "P")
    return (
        f"The variance is {numerals.significant(ratio, 2)} times what a "
        f"{law} "
        "response has (overdispersion), so the standard errors should be "
        f"{numerals.significant(ratio**0.5, 2)} times as large."
    )


def mean_name(model: Model) -> str:
    """'P(died = yes)', or 'mean claims'."""
    response, family = model.design.response, model.design.family
    if family and family.law.top == 1:
        return f"P({response})" if model.event is None else f"P({response} = {model.event})"
    return f"mean {response}"
