# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's correlation bound, and that the bit error rate stays as it is."""

import itertools

import numpy as np

from ...analysis import Signal, error_rates, theoretical_ber
from ...slm_python import candidate_set
from .. import plots
from ..results import save_csv, table
from .study import Study

_SNR_DB = range(6, 21, 2)

CURVES = len(_SNR_DB)


def reproduce(study: Study) -> None:
    _correlation(study)
    _bit_errors(study)


def _correlation(study: Study) -> None:
    """Sums over the phase vectors themselves, not by the engine's short cut."""
    fft_len, count = 1024, 4
    rows = []
    for stages in 1, 2, 3, 4:
        candidates = candidate_set.mj(fft_len, count, stages)
        vectors = np.array([candidates.phase_vector(j) for j in range(count)])
        worst = max(
            float(abs(np.fft.fft(a * b.conj()) / fft_len).max() ** 2)
            for a, b in itertools.combinations(vectors, 2)
        )
        rows.append((stages, candidates.is_good(), worst, 4.0**-stages))
    save_csv(study.folder / "correlation.csv", ("stages", "good", "measured", "bound"), rows)
    deviation = max(abs(worst / bound - 1) for *_, worst, bound in rows)
    study.claim(
        "Good shifts have a correlation of at most L²/N²",
        f"the worst pair and lag differ from the bound by a factor of 1 ± {deviation:.0e}",
        deviation < 1e-4 and all(good for _, good, *_ in rows),
        statistical=False,
    )
    study.write(
        "## Correlation",
        f"The largest correlation of two phase vectors of mj({fft_len}, {count}), at any lag.",
        table(
            ("i", "Good shifts", "Measured", "L²/N²"),
            [(i, "yes" if good else "no", f"{a:.6f}", f"{b:.6f}") for i, good, a, b in rows],
        ),
    )


def _bit_errors(study: Study) -> None:
    rates = error_rates(
        candidate_set.mj(64, 8), Signal(64), _SNR_DB, study.symbols, 1, study.seed,
        blind=False, progress=study.progress,
    )
    theory = theoretical_ber("16qam", _SNR_DB)
    columns = rates.snr_db, theory, rates.plain_ber, rates.known_ber
    save_csv(study.folder / "ber.csv", ("snr_db", "theory", "plain", "slm"), zip(*columns))
    deviations = abs(rates.known_ber - theory) / np.sqrt(theory / rates.bits)
    study.claim(
        "The bit error rate is unchanged",
        f"SLM is within {deviations.max():.1f} standard deviations of theory at every SNR",
        deviations.max() < 4,
    )
    study.write("## Bit errors", "mj(64, 8) in white noise, with the index known.")
    for (axes,) in study.figures("ber"):
        styles = (
            {"label": "theory", "color": "k"},
            {"label": "plain OFDM", "marker": "o", "fillstyle": "none", "linestyle": ""},
            {"label": "SLM", "marker": "x", "linestyle": ""},
        )
        for values, style in zip(columns[1:], styles):
            plots.draw_rates(axes, rates.snr_db, values, rates.bits, **style)
        plots.label(axes, "16-QAM, N = 64, U = 8, i = 3", "Es/N0 (dB)", "Bit error rate")
