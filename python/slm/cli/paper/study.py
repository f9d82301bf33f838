# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings that all parts of the reproduction share, and the report that they fill."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Iterator, Mapping, Optional

from ...analysis import Distribution, Signal, papr_ccdf
from ...analysis.signals import Progress
from ...slm_python import candidate_set, instruction_set
from .. import plots
from ..results import table
from ..values import cores

# With fewer symbols, chance moves a level at 1e-3 by as much as the claims are about.
ENOUGH_SYMBOLS = 100_000
_UNDECIDED = "too few symbols"


@dataclass
class Study:
    folder: Path
    symbols: int
    seed: int
    progress: Progress
    _claims: list[tuple[str, str, str]] = field(default_factory=list)
    _sections: list[str] = field(default_factory=list)

    @property
    def probability(self) -> float:
        """The CCDF at which curves are compared."""
        return max(1e-3, Distribution.LEAST_VALUES / self.symbols)

    def simulate(
        self,
        sets: Mapping[str, candidate_set],
        oversample: int = 1,
        symbols: Optional[int] = None,
    ) -> dict[str, Distribution]:
        """16-QAM on all carriers, the same symbols for every set of one length."""
        chosen = list(sets.values())
        signal = Signal(chosen[0].fft_len())
        count = symbols or self.symbols
        found = papr_ccdf(chosen, signal, count, oversample, self.seed, cores(), self.progress)
        return dict(zip(sets, found))

    def levels(self, curves: Mapping[str, Distribution]) -> dict[str, float]:
        return {name: curve.level_db(self.probability) for name, curve in curves.items()}

    def claim(self, text: str, measured: str, holds: bool, statistical: bool = True) -> None:
        undecided = statistical and self.symbols < ENOUGH_SYMBOLS
        verdict = _UNDECIDED if undecided else "holds" if holds else "FAILS"
        self._claims.append((text, measured, verdict))

    def write(self, *paragraphs: str) -> None:
        self._sections += paragraphs

    def figures(self, name: str, panels: int = 1) -> Iterator[list[Any]]:
        """Yields the axes of one figure for the report, or nothing without Matplotlib."""
        if plots.available():
            with plots.figure(self.folder / f"{name}.png", panels) as axes:
                yield axes
            self.write(f"![{name}]({name}.png)")

    def verdicts(self) -> str:
        lines = [f"{verdict}: {text}\n    {measured}" for text, measured, verdict in self._claims]
        return "\n".join((*lines, *self._shortage()))

    def _shortage(self) -> list[str]:
        """A sentence on how many symbols the claims need, if there were too few."""
        if all(verdict != _UNDECIDED for *_, verdict in self._claims):
            return []
        return [
            f"A verdict on a PAPR needs at least {ENOUGH_SYMBOLS:,} symbols, and this run had "
            f"{self.symbols:,}. Give --symbols {ENOUGH_SYMBOLS} or more."
        ]

    def report(self) -> str:
        opening = (
            "# The paper's claims, measured",
            "Kim, Jeon, No and Shin, arXiv:1203.5156. "
            f"Each curve has {self.symbols:,} symbols of 16-QAM on all carriers, from seed "
            f"{self.seed}. PAPR is per symbol, in dB at a CCDF of {self.probability:.1g}, with no "
            f"oversampling unless J is given. Times are for one core with {instruction_set()}.",
            table(("Claim", "Measured", "Verdict"), self._claims),
            *self._shortage(),
        )
        return "\n\n".join((*opening, *self._sections)) + "\n"
