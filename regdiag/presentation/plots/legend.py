"""The key below a figure, collected from what its panels drew."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from regdiag.core.wording import row_listing
from regdiag.presentation.plots import style


@dataclass
class Legend:
    """What a figure's key has to explain: lines, symbols, and remarks on what is not drawn."""

    lines: dict[str, dict[str, Any]] = field(default_factory=dict)
    symbols: dict[int, style.Symbol] = field(default_factory=dict)
    # Flagged rows that some panel could not draw.
    undefined: set[int] = field(default_factory=set)
    has_infinite: bool = False
    # The kinds of row that some panel drew as a density.
    densities: set[int] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)

    def add_to(self, figure: Figure) -> None:
        """Put the key below the figure, unless there is nothing to explain."""
        symbols = [self.symbols[index] for index in sorted(self.symbols, reverse=True)]
        handles = [Line2D([], [], label=s.label, **s.look()) for s in symbols]
        handles = handles if self.symbols.keys() - {0} else []
        handles += [Line2D([], [], label=label, **look) for label, look in self.lines.items()]
        if self.undefined:
            self.remarks.append(
                f"Flagged, but not drawn where undefined: {row_listing(sorted(self.undefined))}."
            )
        if self.densities:
            which = (
                "Rows of a kind with thousands" if self.densities - {0} else "Rows without a flag"
            )
            self.remarks.append(f"{which} are drawn as a density: the darker, the more.")
        if self.has_infinite:
            self.remarks.append("An infinite value is drawn at the edge.")
        width = figure.get_figwidth()
        remarks = textwrap.fill(" ".join(self.remarks), int(width * 15))
        if handles or remarks:
            longest = max((len(str(handle.get_label())) for handle in handles), default=0)
            fitting = max(1, int(width / (0.65 + 0.062 * longest)))
            figure.legend(
                handles=handles,
                loc="lower center",
                ncols=-(-len(handles) // -(-len(handles) // fitting)) if handles else 1,
                title=remarks or None,
                title_fontsize=7.5,
                handlelength=2.6,
                columnspacing=1.4,
            )
