# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots. Matplotlib is loaded only here, so that all else works without it."""

import contextlib
import io
from pathlib import Path
from typing import Any, Iterator, Mapping, Optional

import numpy as np

from ..analysis import Distribution
from ..io.interrupts import import_optional
from ..io.output import save

Curve = tuple[np.ndarray, np.ndarray]

NO_MATPLOTLIB = "plots need Matplotlib; install python3-matplotlib"
_FORMATS = ".png", ".svg", ".pdf"


def available() -> bool:
    try:
        import_optional("matplotlib.figure")
    except ImportError:
        return False
    return True


def check(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"the plot is to be {path}; it must end in {', '.join(_FORMATS)}")
    if not available():
        raise OSError(NO_MATPLOTLIB)


@contextlib.contextmanager
def figure(path: Path, panels: int = 1, title: str = "") -> Iterator[list[Any]]:
    """Yields axes side by side, and saves them with a grid and a legend."""
    from matplotlib.figure import Figure

    page = Figure(figsize=(6.8 if panels == 1 else 4.8 * panels, 4.6), layout="constrained")
    row = list(page.subplots(1, panels, squeeze=False)[0])
    if title:
        page.suptitle(title, fontsize=11)
    yield row
    for axes in row:
        axes.grid(True, alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8)
    image = io.BytesIO()
    page.savefig(image, format=path.suffix[1:].lower(), dpi=100)
    save(path, image.getvalue())


def label(axes: Any, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=10)
    axes.set(xlabel=x, ylabel=y)


def draw_ccdfs(
    axes: Any,
    curves: Mapping[str, Curve],
    title: str,
    oversample: int,
    unit: str = "symbol",
    styles: Optional[Mapping[str, str]] = None,
) -> None:
    axes.set_yscale("log")
    for name, curve in curves.items():
        axes.plot(*curve, (styles or {}).get(name, "-"), label=name, linewidth=1.4)
    falling = [levels[shares < 0.99] for levels, shares in curves.values()]
    if left := min((levels[0] for levels in falling if len(levels)), default=0):
        axes.set_xlim(left=left - 0.5)
    axes.set_ylim(top=1.3)
    label(axes, title, f"PAPR (dB), oversampling J = {oversample}", f"Share of {unit}s above")


def trusted(curve: Curve, trials: int) -> Curve:
    """Without the points whose share of `trials` rests on too few events."""
    x, shares = curve
    enough = shares * trials >= Distribution.LEAST_VALUES
    return x[enough], shares[enough]


def draw_rates(axes: Any, x: np.ndarray, rates: np.ndarray, trials: int, **style: Any) -> None:
    axes.set_yscale("log")
    axes.plot(*trusted((x, rates), trials), **style)
