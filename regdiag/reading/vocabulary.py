"""The words that the reader knows, for the few cases in which a row's shape cannot decide.

'Mean,3.3,4.5' has the shape of any labelled row, and 'Celsius,Torr' that of any row of names.
"""

import re

_UNIT = re.compile(
    r"[(\[].*[)\]]|\S{0,5}[%°µμ²³]\S{0,5}|\S{1,6}/\S{1,6}|in \S+|-|units?:?"
    r"|[kmcndu]?(g|m|s|l|L|M|V|A|W|J|Pa|Hz|mol)|[kcm]?m[23]|N|kN|MPa|GPa"
    r"|min|sec|h|hr|d|days?|years?|K|C|degC|ppm|ppb|bar|psi|rpm|AU|a\.u\.|counts"
    r"|[Cc]elsius|[Kk]elvin|Torr|atm|inch(es)?|ft|lbs?|oz|sec(ond)?s|minutes|hours|grams?|percent"
)

_QUALIFIER = r"\.?:?( \(.*\))?:?"
TOTAL_WORDS = (
    r"((grand |sub-?)?totals?|sum|mean( value)?|average|avg|overall|Σ"
    r"|summe|gesamt|insgesamt|mittelwert|durchschnitt|somme|moyenne|totale|totaal|suma|razem"
    r"|zwischensumme|ergebnis|sous-total|celkem|součet|průměr|összesen|átlag)"
)
TOTAL = re.compile(TOTAL_WORDS + _QUALIFIER, re.IGNORECASE)
# SD is also South Dakota, and Max a name, so these count only below a total or after a gap.
STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|median|count|n|s\.?d|std?\.? ?dev(iation)?|std|standard deviation"
    rf"|variance|%? ?(r?sd|cv) ?%?|sem?|slope|intercept|r2|r²){_QUALIFIER}",
    re.IGNORECASE,
)
# As a heading in a padded row, or beside numbers, as in "Source: Eurostat, 2020, 2021".
SOURCE = re.compile(r"((foot)?notes?|sources?|quellen?|symbol legend|forrás)( ?:|$)", re.IGNORECASE)
RESULTS = re.compile(
    r"(linest|logest|rgp|droitereg|(linear )?regression|fit|trend(line)?|results?|statistics"
    r"|summary|anova|calculations?|auswertung|ergebnisse)"
    r"( (output|results?|statistics|analysis))?:?",
    re.IGNORECASE,
)
# Of a list above the table, where nothing else tells 'Operator,Jane' from two names.
METADATA_KEY = re.compile(
    r".*:|operator|instrument|author|title|project|method|file|user", re.IGNORECASE
)
# A last column for which loggers write no field, unless there is something to say.
REMARKS = re.compile(r"comments?|notes?|remarks?|events?|kommentar", re.IGNORECASE)
# In place of measurements, where nothing else tells 'lost,broken' from the names of a next table.
FAILURE = re.compile(
    r"^n\W?[a-z]\W?$|\b(no|not|none|nil|lost|missing|failed|broken?|spil[lt]\w*|invalid|void"
    r"|pending|tbd|over\w*|under\w*|below|above|trace|see|sample|off|bad|ditto|same)\b",
    re.IGNORECASE,
)
# What a file calls the values for which it has a code.
NO_VALUE = re.compile(
    r"missing|\bno[ _-]?(data|value|measurement|observation)|not[ _](available|measured|recorded)"
    r"|unavailable|(fill|null|bad|dummy|blank)[ _]?(value|data|flag)|\bundef|\binvalid"
    r"|fehlwert|fehlend|keine (daten|werte?)|manquant|sin datos?|faltante|brak danych",
    re.IGNORECASE,
)


def is_unit(text: str) -> bool:
    """Whether a text is a usual unit of measurement."""
    return _UNIT.fullmatch(text) is not None


def is_summary_label(text: str) -> bool:
    """Whether a text is a word for a total or a mean."""
    return TOTAL.fullmatch(text.strip("*_")) is not None


def is_statistic_label(text: str) -> bool:
    """Whether a text is, starts with or ends in the name of a statistic, such as SD."""
    return any(STATISTIC.fullmatch(part) for part in (text, *text.split()[:1], *text.split()[-1:]))
