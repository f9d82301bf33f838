# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through three flowgraphs and show what each does to its peaks.

The first puts the modulator and the de-rotator among stock OFDM blocks. The second puts the frame
precoder between GNU Radio's own transmitter and receiver. The third is the coded packet modem.
The last two run over a noisy multipath channel, where the receiver gets no stream tags.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, fft, filter, gr

from .. import carriers
from ..analysis import frame_papr_db
from ..io import streams
from ..io.output import check_distinct, check_writable
from ..ofdm_txrx import ofdm_rx, ofdm_tx
from ..slm_python import (
    candidate_set, derotator, frame_precoder, instruction_set, modulator, papr_meter
)
from . import plots
from .values import number

_DEFAULT_FILE = Path(__file__).with_name("demo.txt")
_FFT_LEN, _CP_LEN = 64, 16
_PACKET_LEN = 480  # 40 whole symbols of QPSK
_LEAST_BYTES, _MOST_BYTES = 240_000, 2_000_000
_STOCK_PACKETS, _STOCK_PACKET_LEN = 300, 96
_CODE_RATE = "1/2"
_MULTIPATH = np.array([1, 0, 0.3j, 0, 0, -0.1])
_OFFSET = 2.3  # carriers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, nargs="?", default=_DEFAULT_FILE, help="what to send (the licence)")
    add("--plot", type=Path, metavar="FILE", help="where the CCDF goes (slm_demo.png)")
    add("--snr-db", type=number, default=22, help="of the noisy channel (22)")


def run(arguments: argparse.Namespace) -> None:
    if not abs(arguments.snr_db) <= 200:
        raise ValueError(f"--snr-db is {arguments.snr_db:g}; it must be from -200 to 200")
    data = _read(arguments.file)
    plot = arguments.plot or (Path("slm_demo.png") if plots.available() else None)
    if plot:
        plots.check(plot)
        check_distinct([arguments.file], [plot])
        check_writable(plot)
    candidates = candidate_set.designed(_FFT_LEN, 16)
    print(f"{candidates}, QPSK on the 802.11a carriers; instruction set: {instruction_set()}")

    packets = [row.tobytes() for row in data.reshape(-1, _PACKET_LEN)]
    meters = {"plain OFDM": papr_meter(_FFT_LEN), "SLM": papr_meter(_FFT_LEN)}
    byte_errors = _byte_errors(packets, _stock_chain(packets, candidates, *meters.values()))
    before, after = (meter.papr_db_at(1e-3) for meter in meters.values())
    print("\nModulator and de-rotator among stock blocks")
    print(f"  PAPR before: {before:.2f} dB (1 symbol in 1,000 is higher, at J = 4)")
    print(f"  PAPR after:  {after:.2f} dB")
    print(f"  byte errors: {byte_errors} of {len(data):,}")

    print("\nFrame precoder between the stock transmitter and an unchanged stock receiver")
    short = [row.tobytes() for row in data.reshape(-1, _STOCK_PACKET_LEN)[:_STOCK_PACKETS]]
    for label, chain in ("without it:", []), ("with it:", [frame_precoder(_FFT_LEN, _CP_LEN)]):
        peak_db, arrived = _stock_link(short, chain, arguments.snr_db)
        print(f"  {label:12} 1 frame in 100 peaks above {peak_db:.1f} dB; the receiver delivered "
              f"{arrived} of {len(short)}")

    transmitter = ofdm_tx(candidates, bps_payload=2, code_rate=_CODE_RATE)
    flowgraph = gr.top_block()
    channel = _channel(flowgraph, -transmitter.backoff_db() - arguments.snr_db)
    received = _carry(packets, [transmitter, *channel, ofdm_rx(candidates)], flowgraph)
    wrong = len(set(received) - set(packets))
    print(f"\nPacket modem at code rate {_CODE_RATE}, with no tags passed to the receiver")
    print(f"  channel:     {arguments.snr_db:g} dB SNR, multipath, an offset of {_OFFSET} carriers")
    print(f"  mean power:  {transmitter.backoff_db():.1f} dB below full scale, "
          f"{transmitter.limited_samples()} samples limited")
    print(f"  packets:     {len(received)} of {len(packets)} arrived, {wrong} wrong")

    if plot:
        _plot(plot, meters, str(candidates))
    print(f"\nCCDF plot: {plot.resolve() if plot else plots.NO_MATPLOTLIB}")
    if byte_errors or wrong:
        raise ValueError("the data came back wrong, which is a fault in gr-slm")


def _read(path: Path) -> np.ndarray:
    """The file's bytes, repeated up to whole packets and enough symbols for a CCDF."""
    with path.open("rb") as file:
        data = np.frombuffer(file.read(_MOST_BYTES), np.uint8)
    if len(data) == 0:
        raise ValueError(f"{path} is empty; the demo needs some bytes to send")
    size = -(-max(len(data), _LEAST_BYTES) // _PACKET_LEN) * _PACKET_LEN
    part = "the first " if len(data) == _MOST_BYTES else ""
    print(f"Sending {part}{len(data):,} bytes of {path.name}, repeated up to {size:,}")
    return np.resize(data, size)


def _byte_errors(sent: list[bytes], received: list[bytes]) -> int:
    a, b = b"".join(sent), b"".join(received)
    return sum(x != y for x, y in zip(a, b)) + abs(len(a) - len(b))


def _carry(packets: list[bytes], chain: list[Any], flowgraph: gr.top_block) -> list[bytes]:
    received: list[bytes] = []
    source = streams.Source(map(streams.tagged, packets), np.uint8)
    sink = streams.PacketSink(lambda packet: received.append(packet.tobytes()), np.uint8)
    streams.run((source, *chain, sink), flowgraph=flowgraph)
    return received


def _stock_chain(
    packets: list[bytes], candidates: candidate_set, before: papr_meter, after: papr_meter
) -> list[bytes]:
    key = streams.LENGTH_KEY
    qpsk = digital.constellation_qpsk()
    points = np.array(qpsk.points()) / abs(qpsk.points()[0])
    symbol_len, size = _FFT_LEN + _CP_LEN, gr.sizeof_gr_complex

    def scrambler() -> Any:
        return digital.additive_scrambler_bb(0x21, 0x5A5A5A, 22, bits_per_byte=8)

    allocator = digital.ofdm_carrier_allocator_cvc(_FFT_LEN, *carriers.wifi(), (), key)
    flowgraph = gr.top_block()
    flowgraph.connect(allocator, fft.fft_vcc(_FFT_LEN, False, (), True), before)
    chain = [
        scrambler(),
        blocks.repack_bits_bb(8, 2, key),
        digital.chunks_to_symbols_bc(points),
        allocator,
        modulator(candidates, scale=1 / _FFT_LEN),
        after,
        digital.ofdm_cyclic_prefixer(_FFT_LEN, symbol_len, 0, key),
        blocks.tagged_stream_multiply_length(size, key, 1 / symbol_len),
        blocks.stream_to_vector(size, symbol_len),
        blocks.vector_map(size, [symbol_len], [[(0, n) for n in range(_CP_LEN, symbol_len)]]),
        fft.fft_vcc(_FFT_LEN, True, (), True),
        derotator(candidates),
        digital.ofdm_serializer_vcc(_FFT_LEN, carriers.OCCUPIED, key),
        digital.constellation_decoder_cb(qpsk),
        blocks.repack_bits_bb(2, 8, key),
        scrambler(),
    ]
    return _carry(packets, chain, flowgraph)


def _stock_link(packets: list[bytes], chain: list[Any], snr_db: float) -> tuple[float, int]:
    """The peak that 1 frame in 100 exceeds, and the number of packets that arrive."""
    options = {"bps_payload": 2, "scramble_bits": True}
    bursts: list[np.ndarray] = []
    source = streams.Source(map(streams.tagged, packets), np.uint8)
    sink = streams.PacketSink(bursts.append, np.complex64)
    streams.run((source, digital.ofdm_tx(**options), *chain, sink))
    frames = np.array(bursts)

    # The stock receiver needs pauses to find each burst, and more samples to finish the last.
    air = np.pad(np.pad(frames, ((0, 0), (400, 0))).ravel(), (0, 8000))
    flowgraph, received = gr.top_block(), blocks.vector_sink_b()
    channel = _channel(flowgraph, 20 * np.log10(frames.std()) - snr_db)
    source = streams.Source([(air, {})], np.complex64)
    streams.run((source, *channel, digital.ofdm_rx(**options), received), flowgraph=flowgraph)
    arrived = np.array(received.data(), np.uint8).reshape(-1, _STOCK_PACKET_LEN)
    right = sum(row.tobytes() in packets for row in arrived)
    return float(np.quantile(frame_papr_db(frames), 0.99)), right


def _channel(flowgraph: gr.top_block, noise_db: float) -> list[Any]:
    adder = blocks.add_cc()
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, 10 ** (noise_db / 20), 1)
    flowgraph.connect(noise, (adder, 1))
    return [
        blocks.tag_gate(gr.sizeof_gr_complex),
        filter.fir_filter_ccc(1, _MULTIPATH / np.linalg.norm(_MULTIPATH)),
        blocks.rotator_cc(2 * np.pi * _OFFSET / _FFT_LEN),
        adder,
    ]


def _plot(path: Path, meters: dict[str, papr_meter], title: str) -> None:
    levels = np.array(papr_meter.levels_db())
    curves = {
        name: plots.trusted((levels, np.array(meter.ccdf())), meter.count())
        for name, meter in meters.items()
    }
    with plots.figure(path) as (axes,):
        plots.draw_ccdfs(axes, curves, title, oversample=4)
