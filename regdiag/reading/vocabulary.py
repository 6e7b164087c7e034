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
