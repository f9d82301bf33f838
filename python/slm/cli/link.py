# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate the modem's packet loss against SNR, by mode and channel.

The real blocks run on a simulated channel with gaps between the bursts and a carrier offset. The
SNR is the mean power of a burst over the noise power per sample.
"""

import argparse
from typing import NamedTuple, Optional

import numpy as np

from .. import carriers
from ..analysis import CONSTELLATIONS
from ..analysis.packet_loss import CHANNELS, Curve, Link
from ..slm_python import frame_format
from . import plots, results, transfer_options
from .values import whole

_RATES = "1/2", "2/3", "3/4"
_NAMES = {1: "BPSK", 2: "QPSK", 3: "8-PSK", 4: "16-QAM", 6: "64-QAM"}
_USUAL_MODES = "bpsk:1/2", "qpsk:1/2", "qpsk:3/4", "16qam:1/2", "16qam:3/4", "64qam:2/3"
_LOSSES = 0.1, 0.01


class Mode(NamedTuple):
    bits: int
    rate: Optional[str]

    def __str__(self) -> str:
        return f"{_NAMES[self.bits]} {self.rate or 'uncoded'}"


# Release 1 had the options of tx and rx in this module, and scripts may import these two.
modem_options = transfer_options.modem_options
radio = transfer_options.radio


def _modes(text: str) -> list[Mode]:
    if text == "all":
        return [Mode(bits, rate) for bits in _NAMES for rate in (*_RATES, None)]
    name, colon, rate = text.lower().replace("-", "").partition(":")
    if name not in CONSTELLATIONS or (colon and rate not in _RATES):
        raise argparse.ArgumentTypeError(
            f"'{text}' must be 'all', or one of {', '.join(CONSTELLATIONS)} with an optional code "
            f"rate of {', '.join(_RATES)}, as in qpsk:1/2"
        )
    return [Mode(CONSTELLATIONS[name], rate or None)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--mode", type=_modes, nargs="+", default=[_modes(text) for text in _USUAL_MODES],
        help="such as qpsk:1/2, or qpsk for the uncoded format 1, or all (six coded modes)")
    add("--channel", choices=CHANNELS, nargs="+", default=CHANNELS,
        help="white noise alone, or after ten Rayleigh paths that are new for each burst (both)")
    add("--packets", type=whole(100, 10**7), default=2000, help="how many at each SNR (2000)")
    add("--packet-size", type=whole(1, frame_format.max_packet_len), default=96, metavar="BYTES",
        help="the length of a packet (96)")
    add("-N", "--fft-len", type=whole(16, 65536), default=64, help="FFT length (64)")
    add("-U", "--candidates", type=whole(1), default=16, help="number of candidates (16)")
    add("--cp-len", type=whole(0), help="cyclic prefix in samples (N / 4)")
    transfer_options.add_scheme(add)
    add("--seed", type=whole(0), default=0, help="of the packets, paths and noise (0)")
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    options = transfer_options.format_of(arguments)
    fft_len, cp_len, candidates = options.fft_len, options.cp_len, options.candidate_set()
    modes = list(dict.fromkeys(mode for group in arguments.mode for mode in group))
    channels = list(dict.fromkeys(arguments.channel))
    results.check(arguments)

    curves = {}
    with results.progress_bar(len(modes) * len(channels), "curves") as bar:
        for mode in modes:
            link = Link(arguments.packet_size, candidates=candidates, cp_len=cp_len,
                        bps_payload=mode.bits, code_rate=mode.rate,
                        **carriers.wifi(fft_len)._asdict())
            for channel in channels:
                # In multipath the loss falls more slowly, and slowest without a code.
                step_db = 0.5 if channel == "white" else 1 if mode.rate else 3
                curves[mode, channel] = link.curve(
                    channel, arguments.packets, min(_LOSSES), arguments.seed, step_db
                )
                bar.update()

    scheme = " for each subblock" * (options.scheme == "per_subblock")
    title = (f"N = {fft_len}, prefix {cp_len}, U = {arguments.candidates}{scheme}, "
             f"{arguments.packets:,} packets of {arguments.packet_size} bytes at each SNR")
    print(f"{title}, seed {arguments.seed}\nSNR in dB at which this share of packets is lost\n")
    print(results.table(
        ["Mode", *(f"{channel.capitalize()}, {loss:.0%}" for channel in channels
                   for loss in _LOSSES)],
        ([mode, *(results.cell(curves[mode, channel].snr_at(loss), ".1f")
                  for channel in channels for loss in _LOSSES)] for mode in modes),
    ))
    if any(np.isnan(curve.snr_at(loss)) for curve in curves.values() for loss in _LOSSES):
        print("\nA dash means that the loss never falls that low, or that it would rest on fewer "
              "than 10 lost packets.")
    _save(arguments, curves, channels, title)


def _save(
    arguments: argparse.Namespace,
    curves: dict[tuple[Mode, str], Curve],
    channels: list[str],
    title: str,
) -> None:
    if arguments.csv:
        results.save_csv(arguments.csv, ("mode", "channel", "snr_db", "loss"), (
            (mode, channel, *point)
            for (mode, channel), curve in curves.items() for point in zip(curve.snr_db, curve.loss)
        ))
    if arguments.json:
        results.save_json(arguments.json, {"link": title, "seed": arguments.seed, "curves": [
            {"mode": str(mode), "channel": channel, **curve._asdict()}
            for (mode, channel), curve in curves.items()
        ]})
    if arguments.plot:
        with plots.figure(arguments.plot, len(channels), title) as panels:
            for (mode, channel), curve in curves.items():
                axes = panels[channels.index(channel)]
                plots.draw_rates(axes, np.array(curve.snr_db), np.array(curve.loss), curve.packets,
                                 marker=".", linestyle="-" if mode.rate else "--", label=str(mode))
                plots.label(axes, f"{channel.capitalize()} channel", "SNR (dB)",
                            "Share of packets lost")
            for axes in panels:
                left, right = axes.get_xlim()
                axes.set_xlim(left - 0.3 * (right - left), right)  # room for the legend
