# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the TUN example at both ends of a simulated link, and sends pings and TCP across it.

    unshare --net --map-root-user python3 ip_link.py slm_usrp_tun.py [TCP_BYTES]

The far end's interface moves into a second network namespace, so packets can only take the link.
"""

import collections
import os
import runpy
import socket
import subprocess
import sys
import threading
import time
from unittest import mock

import numpy as np
from gnuradio import gr, uhd

from flowgraphs import command

NEAR, FAR = "10.77.0.1", "10.77.0.2"
NOISE_DB = -20  # below full scale, and so 13 dB below the bursts
CARRIER_OFFSET = 0.3 / 64  # cycles per sample
SAMPLES_PER_READ = 2040  # as from a B200

ECHO_SERVER = """
import socket, sys
server = socket.create_server(("", 5000))
print(flush=True)
peer = server.accept()[0]
while data := peer.recv(4096):
    peer.sendall(data)
"""

air = collections.defaultdict(collections.deque)  # by frequency, the samples not yet heard


class Usrp(gr.sync_block):
    def set_center_freq(self, frequency, _channel):
        self.air = air[frequency]

    def set_samp_rate(self, rate):
        self.rate = rate

    def set_gain(self, *_):
        pass

    set_antenna = set_gain


class Sink(Usrp):
    def __init__(self, *_):
        super().__init__("sink", [np.complex64], None)

    def work(self, inputs, _outputs):
        self.air.append(inputs[0].copy())
        return len(inputs[0])


class Source(Usrp):
    """Puts out noise at the sample rate, and adds what is on the air."""

    def __init__(self, *_):
        super().__init__("source", None, [np.complex64])
        self.set_output_multiple(SAMPLES_PER_READ)
        self.random, self.due = np.random.default_rng(1), 0
        parts = self.random.normal(0, 10 ** (NOISE_DB / 20) / 2**0.5, (1 << 18, 2))
        self.noise = parts.astype(np.float32).view(np.complex64).ravel()

    def work(self, _inputs, outputs):
        self.due = max(self.due, time.monotonic() - 0.01) + SAMPLES_PER_READ / self.rate
        out = outputs[0][:SAMPLES_PER_READ]
        out[:] = self.noise[self.random.integers(len(self.noise) - len(out)):][:len(out)]
        done = 0
        while self.air and done < len(out):
            samples = self.air.popleft()
            count = min(len(samples), len(out) - done)
            times = self.nitems_written(0) + done + np.arange(count)
            out[done:][:count] += samples[:count] * np.exp(2j * np.pi * CARRIER_OFFSET * times)
            if count < len(samples):
                self.air.appendleft(samples[count:])
            done += count
        time.sleep(max(0, self.due - time.monotonic()))
        return len(out)


def main(example, tcp_bytes=50_000):
    if [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))]:
        sys.exit("Run this in a network namespace of its own.")
    sys.path.insert(0, os.path.dirname(example))
    station = runpy.run_path(example)["slm_usrp_tun"]
    with mock.patch.multiple(uhd, usrp_sink=Sink, usrp_source=Source):
        near = station()
        far = station(interface="slm1", tx_freq=near.rx_freq, rx_freq=near.tx_freq)
    words = "unshare", "--net", sys.executable, "-c", ECHO_SERVER
    with subprocess.Popen(words, stdout=subprocess.PIPE) as server:
        try:
            server.stdout.readline()
            command("ip", "link", "set", "slm1", "netns", server.pid)
            there = "nsenter", "--net", "--target", server.pid
            for top, prefix, address in (near, (), NEAR), (far, there, FAR):
                command(*prefix, "ip", "address", "add", f"{address}/24", "dev", top.interface)
                command(*prefix, "ip", "link", "set", top.interface, "up")
                top.start()
            # With a deadline, ping goes on sending until it has its 100 replies.
            print(command("ping", "-c", 100, "-i", 0.03, "-w", 60, FAR, check=False).stdout)
            data, start = np.random.default_rng(2).bytes(int(tcp_bytes)), time.monotonic()
            with socket.create_connection((FAR, 5000), timeout=60) as peer:
                threading.Thread(target=peer.sendall, args=(data,), daemon=True).start()
                assert peer.makefile("rb").read(len(data)) == data
            speed = 8e-3 * len(data) / (time.monotonic() - start)
            print(f"TCP returned {len(data):,} bytes unchanged, at {speed:.0f} kbit/s each way")
        finally:
            server.kill()
            for top in near, far:
                top.stop()
                top.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
