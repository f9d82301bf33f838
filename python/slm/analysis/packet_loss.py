# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the modem's packet loss against SNR, with the real blocks on simulated channels.

The SNR is the mean power of a burst over the noise power per sample.
"""

from typing import Any, NamedTuple, Sequence

import numpy as np
from gnuradio import blocks, gr

from ..io import streams
from ..ofdm_txrx import ofdm_rx, ofdm_tx

CHANNELS = "white", "multipath"

_GAP = 431  # silent samples before each burst, which is no multiple of any symbol's length
_OFFSET = 0.2  # carriers
_PATHS = 10
_PATH_DECAY = 4  # samples in which the amplitude of the paths falls by a factor of e
_SAMPLES_PER_RUN = 4_000_000
_TRANSMITTER_ONLY = "code_rate", "tail", "evm_db", "rolloff", "backoff_db", "oversample"


class Curve(NamedTuple):
    """The share of `packets` packets that was lost at each SNR."""

    snr_db: list[float]
    loss: list[float]
    packets: int

    def snr_at(self, loss: float) -> float:
        """The SNR for this loss, or NaN if the curve does not cross it with ten lost packets."""
        points = sorted(zip(self.snr_db, self.loss))
        for (low, above), (high, below) in zip(points, points[1:]):
            if above >= loss > below and loss * self.packets >= 10:
                # Where nothing was lost, half a packet keeps the logarithm finite.
                fall = np.log(above / max(below, 0.5 / self.packets))
                return float(low + (high - low) * np.log(above / loss) / fall)
        return float("nan")


class Link:
    """A transmitter and a receiver with the arguments of ofdm_tx in `options`."""

    def __init__(self, packet_len: int = 96, **options: Any) -> None:
        self.packet_len = packet_len
        options.setdefault("tail", 0)
        self.transmitter = ofdm_tx(**options)
        self.receiver = ofdm_rx(**{k: v for k, v in options.items() if k not in _TRANSMITTER_ONLY})

    def send(self, count: int, random: np.random.Generator) -> tuple[set[bytes], np.ndarray]:
        """Returns random packets, and one row of samples for each at a mean power of 1."""
        data = random.integers(256, size=(count, self.packet_len), dtype=np.uint8)
        rows: list[np.ndarray] = []
        streams.run((
            streams.Source([(data.ravel(), {})], np.uint8),
            blocks.stream_to_tagged_stream(1, 1, self.packet_len, "packet_length"),
            self.transmitter,
            streams.PacketSink(rows.append, np.complex64),
        ))
        bursts = np.array(rows)[:, :len(rows[0]) - self.transmitter.tail]
        return {row.tobytes() for row in data}, bursts / np.sqrt(np.mean(abs(bursts) ** 2))

    def receive(self, samples: np.ndarray) -> list[bytes]:
        """The packets in samples that carry no tags."""
        sink = blocks.vector_sink_b()
        source = streams.Source([(samples.astype(np.complex64, copy=False), {})], np.complex64)
        source.set_min_output_buffer(0, streams.LARGE_BUFFER)
        streams.run((source, self.receiver, blocks.tag_gate(gr.sizeof_char), sink))
        data = bytes(sink.data())
        return [data[n:n + self.packet_len] for n in range(0, len(data), self.packet_len)]

    def propagate(self, rows: np.ndarray, channel: str, random: np.random.Generator) -> np.ndarray:
        """The bursts after one of CHANNELS, with gaps and a carrier offset but without noise.

        "multipath" draws ten Rayleigh paths of total power 1 for each burst.
        """
        if channel not in CHANNELS:
            raise ValueError(f"channel is {channel!r}; it must be one of {', '.join(CHANNELS)}")
        paths = np.ones((len(rows), 1), np.complex64)
        if channel == "multipath":
            paths = noise(len(rows) * _PATHS, random).reshape(-1, _PATHS)
            paths *= np.exp(-np.arange(_PATHS) / _PATH_DECAY)
            paths /= np.linalg.norm(paths, axis=1, keepdims=True)
        length = rows.shape[1]
        spaced = np.zeros((len(rows), _GAP + length + paths.shape[1] - 1), np.complex64)
        for delay, path in enumerate(paths.T):
            spaced[:, _GAP + delay:_GAP + delay + length] += path[:, None] * rows
        step = 2j * np.pi * _OFFSET / self.transmitter.fft_len
        spaced *= np.exp(step * np.arange(spaced.shape[1])).astype(np.complex64)
        spaced *= np.exp(step * spaced.shape[1] * np.arange(len(rows)))[:, None].astype("c8")
        return spaced.ravel()

    def losses(
        self, snrs_db: Sequence[float], channel: str, packets: int, seed: int = 0
    ) -> list[float]:
        """The share lost at each SNR. Every SNR sees the same packets, paths and noise."""
        arrived = np.zeros(len(snrs_db))
        per_run = max(1, _SAMPLES_PER_RUN // self.transmitter.burst_length(self.packet_len))
        for first in range(0, packets, per_run):
            random = np.random.default_rng([seed, first])
            sent, rows = self.send(min(per_run, packets - first), random)
            clean = self.propagate(rows, channel, random)
            added = noise(len(clean), random)
            for n, snr_db in enumerate(snrs_db):
                received = self.receive(clean + np.float32(10 ** (-snr_db / 20)) * added)
                arrived[n] += sum(packet in sent for packet in received)
        return [float(share) for share in 1 - arrived / packets]

    def curve(
        self,
        channel: str,
        packets: int,
        lowest_loss: float = 0.01,
        seed: int = 0,
        step_db: float = 0.5,
    ) -> Curve:
        """The loss from where about half of the packets arrive until it is below lowest_loss."""
        # A bisection with few packets finds the start, and all of them are sent from there on.
        low, high = -20.0, 44.0
        while high - low > 1:
            middle = (low + high) / 2
            if self.losses([middle], channel, min(packets, 60), seed)[0] > 0.4:
                low = middle
            else:
                high = middle
        curve = Curve([], [], packets)
        while low < 60 and (not curve.loss or curve.loss[-1] >= lowest_loss):
            snrs_db = [low + step_db * n for n in range(4)]
            curve.snr_db.extend(snrs_db)
            curve.loss.extend(self.losses(snrs_db, channel, packets, seed))
            low += 4 * step_db
        return curve


def noise(count: int, random: np.random.Generator) -> np.ndarray:
    """Complex Gaussian samples of power 1."""
    return (random.standard_normal(2 * count, np.float32) * np.float32(0.5**0.5)).view(np.complex64)
