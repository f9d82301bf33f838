# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the README's picture: the same packet at the same peak power, sent in three ways."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, slm
from matplotlib.figure import Figure

WAYS: dict[str, dict[str, Any]] = {
    "Plain OFDM": {"candidates": slm.candidate_set.designed(64, 1)},
    "With SLM": {},
    "With SLM and peak cancellation": {"evm_db": -19},
}
PACKET_LEN = 96
OVERSAMPLE = 4


def burst_of(transmitter: Any) -> np.ndarray:
    packet = np.random.default_rng(1).integers(256, size=PACKET_LEN).tolist()
    flowgraph, air = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(blocks.vector_source_b(packet),
                      blocks.stream_to_tagged_stream(1, 1, PACKET_LEN, "packet_length"),
                      transmitter, air)
    flowgraph.run()
    return np.array(air.data())


def interpolated(samples: np.ndarray) -> np.ndarray:
    spectrum = np.fft.fftshift(np.fft.fft(samples, norm="forward"))
    padded = np.pad(spectrum, (OVERSAMPLE - 1) * len(samples) // 2)
    return np.fft.ifft(np.fft.ifftshift(padded), norm="forward")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, help="the file to write, such as gain.png")
    image = parser.parse_args().image
    page = Figure(figsize=(10, 2.9), layout="constrained")
    panels = page.subplots(1, len(WAYS), sharey=True)
    for axes, (name, options) in zip(panels, WAYS.items()):
        transmitter = slm.ofdm_tx(bps_payload=2, code_rate="1/2", **options)
        power = abs(interpolated(burst_of(transmitter))) ** 2
        level_db = -transmitter.backoff_db()
        axes.plot(np.arange(len(power)) / OVERSAMPLE, power, linewidth=0.3)
        axes.axhline(1, color="tab:red", label="The amplifier's limit")
        axes.axhline(10 ** (level_db / 10), color="black", label=f"Mean power, {level_db:.1f} dB")
        axes.set(title=name, xlabel="Sample", ylim=(0, 1.4), xlim=(0, len(power) / OVERSAMPLE))
        axes.legend(loc="upper left", fontsize=9, frameon=False)
    panels[0].set_ylabel("Power")
    page.savefig(image, dpi=100)


if __name__ == "__main__":
    main()
