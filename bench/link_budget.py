# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the modem's link budget at a fixed peak power, with the real blocks in white noise.

Each figure is the SNR at which 10% of the packets are lost, plus the transmitter's default
back-off. That is the peak power needed over the noise power, so a lower figure gives more range.
Packets have 96 bytes at N = 64, and grow with N so that they span as many symbols.
"""

import argparse
from typing import Any, Optional

from gnuradio import slm
from gnuradio.slm.analysis.packet_loss import Curve, Link
from gnuradio.slm.cli.results import table

CONSTELLATIONS = {1: "BPSK", 2: "QPSK", 3: "8-PSK", 4: "16-QAM", 6: "64-QAM"}
RATES = "1/2", "2/3", "3/4", None
USUAL_MODES = (1, "1/2"), (2, "1/2"), (2, "3/4"), (4, "1/2"), (4, "3/4"), (6, "2/3"), (2, None)
LOSS = 0.1
STEP_DB = 0.4


def name_of(bits: int, rate: Optional[str]) -> str:
    return f"{CONSTELLATIONS[bits]} {rate or 'uncoded'}"


def snr_and_backoff(packets: int, near_db: float, **options: Any) -> tuple[float, float]:
    """Searches from `near_db`. The SNR is infinite if the distortion alone loses too much."""
    link = Link(**options, tail=None)
    curve = Curve([], [], packets)
    snrs_db = [near_db - STEP_DB / 2, near_db + STEP_DB / 2]
    while snrs_db[0] < near_db + 10:
        curve.snr_db.extend(snrs_db)
        curve.loss.extend(link.losses(snrs_db, "white", packets))
        if min(curve.loss) < LOSS <= max(curve.loss):
            return curve.snr_at(LOSS), link.transmitter.backoff_db()
        too_low = min(curve.loss) >= LOSS
        snrs_db = [max(curve.snr_db) + STEP_DB if too_low else min(curve.snr_db) - STEP_DB]
    return float("inf"), link.transmitter.backoff_db()


def rough_snr(**options: Any) -> float:
    return Link(**options).curve("white", 100, lowest_loss=LOSS, step_db=1).snr_at(LOSS) + 0.2


def compare_choices(packets: int, fft_len: int, candidates: int) -> None:
    rows = []
    for bits, rate in USUAL_MODES:
        mode = {"bps_payload": bits, "code_rate": rate, **slm.carriers.wifi(fft_len)._asdict()}
        mode["packet_len"] = min(96 * fft_len // 64, 4000)
        sets = [slm.candidate_set.designed(fft_len, count) for count in (1, candidates)]
        near_db = rough_snr(candidates=sets[1], **mode)
        results = [
            snr_and_backoff(packets, near_db, candidates=chosen, evm_db=evm_db, **mode)
            for evm_db in (None, "auto")
            for chosen in sets
        ]
        cells = (f"{snr:.1f} + {backoff:.1f} = {snr + backoff:.1f}" for snr, backoff in results)
        rows.append([name_of(bits, rate), *cells, f"{sum(results[2]) - sum(results[3]):.1f}"])
    print(table(("Mode", "Plain", "SLM", "Cancellation", "Both", "SLM adds"), rows))


def sweep_budgets(packets: int, candidates: int) -> None:
    offsets = -4, -2, 0, 2
    print("Mode, its automatic budget, and the figure at that budget plus", offsets, "dB")
    for bits in CONSTELLATIONS:
        for rate in RATES:
            mode: dict[str, Any] = {"candidates": slm.candidate_set.designed(64, candidates),
                                    "bps_payload": bits, "code_rate": rate}
            auto = slm.ofdm_tx(**mode, evm_db="auto").evm_budget_db()
            near_db = rough_snr(**mode)
            totals = [
                sum(snr_and_backoff(packets, near_db, **mode, evm_db=auto + step))
                for step in offsets
            ]
            print(f"{name_of(bits, rate):15} {auto:4g}", *(f"{total:6.2f}" for total in totals),
                  flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", "--fft-len", type=int, default=64, help="FFT length (64)")
    parser.add_argument("-U", "--candidates", type=int, default=16, help="for SLM (16)")
    parser.add_argument("--packets", type=int, default=2000, help="at each SNR (2000)")
    parser.add_argument("--sweep", action="store_true",
                        help='try budgets around that of evm_db="auto" in every mode, at N = 64')
    arguments = parser.parse_args()
    if arguments.sweep:
        sweep_budgets(arguments.packets, arguments.candidates)
    else:
        compare_choices(arguments.packets, arguments.fft_len, arguments.candidates)


if __name__ == "__main__":
    main()
