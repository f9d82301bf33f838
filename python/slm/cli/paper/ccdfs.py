# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's CCDFs, and two cases that it leaves out."""

import itertools

import numpy as np

from ...analysis import Distribution, Signal, closed_form_ccdf
from ...analysis.signals import plain_ofdm
from ...slm_python import candidate_set, modulate
from .. import plots
from ..results import cell, save_ccdf_csv, table
from .study import Study

_COUNTS, _STAGES = (4, 8, 16), (1, 2, 3)
_SAME_DB = 0.1  # what "almost the same" is taken to mean

CURVES = 2 * (1 + len(_COUNTS) * (1 + len(_STAGES))) + 2 + 3 + 4


def reproduce(study: Study) -> None:
    levels = {fft_len: _against_conventional(study, fft_len) for fft_len in (1024, 64)}
    losses = np.array([
        [[found[f"i = {i}, U = {u}"] - found[f"conventional, U = {u}"] for i in _STAGES]
         for u in _COUNTS]
        for found in levels.values()
    ])
    worst = losses.max(axis=(0, 1))
    study.claim(
        "PAPR falls as i grows",
        f"the worst loss to conventional SLM is {', '.join(map(cell, worst))} dB at i = 1, 2, 3",
        bool(np.all(np.diff(losses) < 0.02)),
    )
    study.claim(
        "i = 3 is almost the same as conventional SLM",
        "it loses at most {:.2f} dB at N = 1024 and {:.2f} dB at N = 64".format(
            *losses[..., -1].max(axis=1)
        ),
        worst[-1] <= _SAME_DB,
    )
    _mj_against_random(study)
    _after_interpolation(study)


def _against_conventional(study: Study, fft_len: int) -> dict[str, float]:
    sets = {"plain": plain_ofdm(fft_len)}
    for count in _COUNTS:
        sets[f"conventional, U = {count}"] = candidate_set.conventional(fft_len, count)
        for stages in _STAGES:
            sets[f"i = {stages}, U = {count}"] = candidate_set.random(fft_len, count, stages)
    found = study.simulate(sets)
    levels = study.levels(found)
    curves = {name: values.curve() for name, values in found.items()}
    grid = np.arange(0, 15, 0.01)
    for count in _COUNTS:
        shares = closed_form_ccdf(grid, fft_len, count)
        curves[f"closed form, U = {count}"] = plots.trusted((grid[::5], shares[::5]), study.symbols)
        levels[f"closed form, U = {count}"] = grid[np.argmax(shares <= study.probability)]
    save_ccdf_csv(study.folder / f"ccdf_{fft_len}.csv", curves, 1)

    columns = "closed form", "conventional", *(f"i = {stages}" for stages in _STAGES)
    rows = [[u, *(cell(levels[f"{name}, U = {u}"]) for name in columns)] for u in _COUNTS]
    study.write(
        f"## PAPR at N = {fft_len}",
        f"Random shifts, as in the paper. Plain OFDM has {cell(levels['plain'])} dB. The closed "
        "form is (1 - (1 - exp(-level))^N)^U.",
        table(("U", *columns), rows),
    )
    for panels in study.figures(f"ccdf_{fft_len}", len(_STAGES)):
        for stages, axes in zip(_STAGES, panels):
            lines = {f"i = {stages}": "-", "conventional": "--", "closed form": ":"}
            styles = {"plain": "k-"} | {
                f"{name}, U = {count}": f"C{colour}{lines[name]}"
                for (colour, count), name in itertools.product(enumerate(_COUNTS), lines)
            }
            shown = {name: curves[name] for name in styles}
            plots.draw_ccdfs(axes, shown, f"N = {fft_len}, i = {stages}", 1, styles=styles)
            axes.set_xlim(right=axes.get_xlim()[1] + 2)  # room for the legend
    return levels


def _mj_against_random(study: Study) -> None:
    cases = {
        (1024, 4): study.simulate(
            {"mj": candidate_set.mj(1024, 4), "random": candidate_set.random(1024, 4)}
        ),
        (64, 16): study.simulate({
            scheme: getattr(candidate_set, scheme)(64, 16)
            for scheme in ("mj", "random", "designed")
        }),
    }
    curves = {
        case: {name: values.curve() for name, values in found.items()}
        for case, found in cases.items()
    }
    for (case, found), where in zip(cases.items(), ("", ", also with U > L")):
        levels = study.levels(found)
        study.claim(
            f"mj is almost the same as random shifts{where}",
            "N = {}, U = {}: ".format(*case)
            + ", ".join(f"{name} {cell(level)} dB" for name, level in levels.items()),
            abs(levels["mj"] - levels["random"]) <= _SAME_DB,
        )
        save_ccdf_csv(study.folder / f"mj_{case[0]}.csv", curves[case], 1)
    study.write(
        "## mj against random shifts",
        "The shifts m j mod L repeat after L candidates. At N = 64 and i = 3, L is 8, so half "
        "of 16 candidates are copies. The paper's own condition, (M - 1)(U - 1) < L, rules "
        "that case out; its remark on all practical sizes does not.",
    )
    for panels in study.figures("mj", len(cases)):
        for (case, shown), axes in zip(curves.items(), panels):
            title = "N = {}, U = {}, i = 3".format(*case)
            plots.draw_ccdfs(axes, shown, title, 1, styles={"random": "--", "designed": ":"})


def _after_interpolation(study: Study) -> None:
    candidates = candidate_set.random(64, 16)
    sets = {"plain": plain_ofdm(64), "selected at J = 4": candidates}
    found = study.simulate(sets, oversample=4)
    found["selected at J = 1"] = late = Distribution()
    for _, batch in Signal(64).batches(study.symbols, study.seed):
        # The winners at J = 1, back as carriers, measured like plain symbols at J = 4.
        winners = np.fft.fft(modulate(candidates, batch, 1)[0])
        late.add(modulate(sets["plain"], winners, 4, shift=False)[2])
        study.progress(len(batch))
    plain, at_4, at_1 = study.levels(found).values()
    study.claim(
        "The gain without oversampling is what an amplifier sees",
        f"N = 64, U = 16, interpolated 4 times: {cell(plain - at_1)} dB are left, against "
        f"{cell(plain - at_4)} dB when selected at J = 4",
        at_1 - at_4 <= _SAME_DB,
    )
    curves = {name: values.curve() for name, values in found.items()}
    save_ccdf_csv(study.folder / "interpolated.csv", curves, 4)
    study.write(
        "## After interpolation",
        "The paper's curves have no oversampling, and it notes that the scheme also applies "
        "with it. That is needed: the peaks between the samples are still there otherwise.",
    )
    for (axes,) in study.figures("interpolated"):
        plots.draw_ccdfs(axes, curves, "N = 64, U = 16, i = 3, random shifts", 4)
