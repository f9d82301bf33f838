# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the modem's link budget at a fixed peak power, with the real blocks in white noise.

Each figure is the SNR at which 10% of the packets are lost, plus the transmitter's default
back-off. That is the peak power needed over the noise power, so a lower figure gives more range.
Packets have 96 bytes at N = 64, and grow with N so that they span as many symbols.

--stock compares the modem with GNU Radio's own link, each behind an amplifier.
"""

import argparse
from typing import Any, Optional

import numpy as np
from gnuradio import digital, slm
from gnuradio.slm.analysis import rapp
from gnuradio.slm.analysis.packet_loss import Curve, Link
from gnuradio.slm.cli.results import table
from gnuradio.slm.io import streams

CONSTELLATIONS = {1: "BPSK", 2: "QPSK", 3: "8-PSK", 4: "16-QAM", 6: "64-QAM"}
RATES = "1/2", "2/3", "3/4", None
USUAL_MODES = (1, "1/2"), (2, "1/2"), (2, "3/4"), (4, "1/2"), (4, "3/4"), (6, "2/3"), (2, None)
LOSS = 0.1
STEP_DB = 0.4
ACLR_DB = 45
FACTOR = 4  # of the interpolation before the amplifier


def name_of(bits: int, rate: Optional[str]) -> str:
    return f"{CONSTELLATIONS[bits]} {rate or 'uncoded'}"


def needed_snr(link: Link, packets: int, near_db: float) -> float:
    """Searches from `near_db`. The SNR is infinite if the distortion alone loses too much."""
    curve = Curve([], [], packets)
    snrs_db = [near_db - STEP_DB / 2, near_db + STEP_DB / 2]
    while snrs_db[0] < near_db + 10:
        curve.snr_db.extend(snrs_db)
        curve.loss.extend(link.losses(snrs_db, "white", packets))
        if min(curve.loss) < LOSS <= max(curve.loss):
            return curve.snr_at(LOSS)
        too_low = min(curve.loss) >= LOSS
        snrs_db = [max(curve.snr_db) + STEP_DB if too_low else min(curve.snr_db) - STEP_DB]
    return float("inf")


def snr_and_backoff(packets: int, near_db: float, **options: Any) -> tuple[float, float]:
    link = Link(**options, tail=None)
    return needed_snr(link, packets, near_db), link.transmitter.backoff_db()


def amplify(rows: np.ndarray) -> tuple[np.ndarray, float]:
    """Drives Rapp's amplifier as hard as ACLR_DB allows, with ideal filters on both sides.

    Returns the bursts at a mean power of 1, and that power in dB below saturation.
    """
    length = rows.shape[1]
    channel = np.fft.ifftshift(np.arange(length) - length // 2)
    spectra = np.zeros((len(rows), FACTOR * length), np.complex64)
    spectra[:, channel] = np.fft.fft(rows, norm="forward")
    wave = np.fft.ifft(spectra, norm="forward")

    def output(signal: np.ndarray, drive_db: float) -> np.ndarray:
        driven = signal * 10 ** (drive_db / 20)
        return np.fft.fft(driven * rapp()(abs(driven) ** 2), norm="forward")

    low, high = -20.0, 0.0
    while high - low > 0.02:
        power = (abs(output(wave[:100], (low + high) / 2)) ** 2).sum(axis=0)
        leakage = power[np.r_[channel - length, channel + length]].sum() / 2
        is_clean = power[channel].sum() / leakage > 10 ** (ACLR_DB / 10)
        low, high = ((low + high) / 2, high) if is_clean else (low, (low + high) / 2)
    bursts = np.fft.ifft(output(wave, low)[:, channel], norm="forward").astype(np.complex64)
    mean = np.mean(abs(bursts) ** 2)
    return bursts / np.sqrt(mean), float(-10 * np.log10(mean))


class AmplifiedLink(Link):
    backoff_db = float("nan")

    def modulate(self, count: int, random: np.random.Generator) -> tuple[set[bytes], np.ndarray]:
        return super().send(count, random)

    def send(self, count: int, random: np.random.Generator) -> tuple[set[bytes], np.ndarray]:
        sent, rows = self.modulate(count, random)
        bursts, self.backoff_db = amplify(rows)
        return sent, bursts


class StockLink(AmplifiedLink):
    """digital.ofdm_tx and digital.ofdm_rx in QPSK, with the scrambler that lowers their peaks."""

    OPTIONS = {"bps_payload": 2, "scramble_bits": True}

    def modulate(self, count: int, random: np.random.Generator) -> tuple[set[bytes], np.ndarray]:
        packets = [random.bytes(self.packet_len) for _ in range(count)]
        rows: list[np.ndarray] = []
        streams.run((
            streams.Source(map(streams.tagged, packets), np.uint8),
            digital.ofdm_tx(**self.OPTIONS),
            streams.PacketSink(rows.append, np.complex64),
        ))
        return set(packets), np.array(rows) / np.std(rows)

    def receive(self, samples: np.ndarray) -> list[bytes]:
        # The stock receiver holds back its last packet until more samples come.
        self.receiver = digital.ofdm_rx(**self.OPTIONS)
        return super().receive(np.pad(samples, (0, 3000)))


def against_stock(packets: int, candidates: int) -> dict[str, tuple[float, float]]:
    """The SNR and the back-off of each link. Their sum is the amplifier that the link needs."""
    plain, chosen = (slm.candidate_set.designed(64, count) for count in (1, candidates))
    # Each link comes with the SNR from which its search starts.
    links = {
        "Stock": (StockLink(), 17),
        "Uncoded, without SLM": (AmplifiedLink(candidates=plain, bps_payload=2), 10.5),
        "Uncoded": (AmplifiedLink(candidates=chosen, bps_payload=2), 10.5),
        "Rate 1/2": (AmplifiedLink(candidates=chosen, bps_payload=2, code_rate="1/2"), 2),
    }
    return {
        name: (needed_snr(link, packets, near_db), link.backoff_db)
        for name, (link, near_db) in links.items()
    }


def compare_with_stock(packets: int, candidates: int) -> None:
    results = against_stock(packets, candidates)
    print(f"QPSK at N = 64, through Rapp's amplifier at an ACLR of {ACLR_DB} dB; all figures in dB")
    print(table(("Link", "SNR", "Back-off", "Saving"), (
        [name, *(f"{value:.1f}" for value in (*pair, sum(results["Stock"]) - sum(pair)))]
        for name, pair in results.items()
    )))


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
            assert auto is not None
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
    parser.add_argument("--stock", action="store_true",
                        help="compare with the stock link behind an amplifier, at N = 64")
    arguments = parser.parse_args()
    if arguments.stock:
        compare_with_stock(arguments.packets, arguments.candidates)
    elif arguments.sweep:
        sweep_budgets(arguments.packets, arguments.candidates)
    else:
        compare_choices(arguments.packets, arguments.fft_len, arguments.candidates)


if __name__ == "__main__":
    main()
