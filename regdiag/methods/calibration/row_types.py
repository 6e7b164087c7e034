"""The words by which run sheets tell standards, controls, blanks and samples apart."""

import re
from functools import lru_cache

import numpy as np

from regdiag.core.arrays import Ints
from regdiag.core.names import folded
from regdiag.reading.data_table import Column

STANDARD, CONTROL, BLANK, SAMPLE, UNCLEAR, UNSTATED = range(6)
# The first that applies holds, so that a 'check standard' is a control and a 'QC blank' a blank.
_WORDS = {
    BLANK: r"blanks?|blk|blnk|bl|zero|solvent|ntc|no template|neg(ative)? c(ontrol|trl)|[ic]cb",
    CONTROL: r"(ll?oq|[lmhd])?qcs?[lmh]?|controls?|ctrl|ctl|checks?|chk|[ic]cv|lcs|crm",
    STANDARD: r"cal|cali?b|calstd|calibra(tor|nt|tion)s?|stds?|standards?|cs",
    SAMPLE: r"unk|unkn|unknowns?|samples?|samp|smpl?|spl|analyte|patients?|specimens?",
}


@lru_cache(maxsize=10_000)
def _type_of(text: str) -> int:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    words = " ".join(re.findall(r"[^\W\d_]+", folded(parted)))
    if words == "s":
        # S1 is a standard on one plate and a sample on the next.
        return UNSTATED
    found = (kind for kind, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", words))
    return next(found, UNCLEAR)


def types_in(column: Column, indices: Ints) -> Ints:
    """What the cells at these indices call their rows; UNSTATED where the amount must tell."""
    texts = column.texts()
    codes, which = np.unique(texts.codes[indices], return_inverse=True)
    kinds = [_type_of(texts.distinct[code]) if code >= 0 else UNSTATED for code in codes.tolist()]
    return np.array(kinds, np.intp)[which]
