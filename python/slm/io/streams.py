# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that connect Python iterators and functions to a flowgraph, and a way to run it."""

import contextlib
import queue
import threading
from concurrent import futures
from typing import Any, Callable, Iterable, Iterator, Optional, Sequence, Union

import numpy as np
import pmt
from gnuradio import gr

from ..slm_python import _sample_queue

LENGTH_KEY = "packet_length"

Tags = dict[str, Any]
_DONE = -1

# With an output buffer of this many samples, a Python block is called seldom enough to keep up.
LARGE_BUFFER = 1 << 17

# A block that waits returns after this many seconds, so that the flowgraph can be stopped.
_LONGEST_WAIT = 0.05
_QUEUED_CHUNKS = 4

POLL_INTERVAL = 0.1  # seconds

# What could not be stopped or closed. It must not be freed, so the process ends with os._exit().
abandoned: list[Any] = []


class _Guarded(gr.sync_block):
    """Keeps an exception for run(). In a scheduler thread it would hang the flowgraph."""

    error: Optional[Exception] = None

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            return self.process((input_items or output_items)[0])
        except Exception as error:
            self.error = error
            return _DONE

    def process(self, items: np.ndarray) -> int:
        raise NotImplementedError


class Source(_Guarded):
    """Sends arrays one after the other, each with tags on its first item."""

    def __init__(self, chunks: Iterable[tuple[np.ndarray, Tags]], dtype: type) -> None:
        super().__init__("source", None, [dtype])
        self._chunks = iter(chunks)
        self._rest: np.ndarray = np.empty(0)

    def process(self, items: np.ndarray) -> int:
        done = 0
        while done < len(items):
            if len(self._rest) == 0:
                chunk = next(self._chunks, None)
                if chunk is None:
                    break
                self._rest, tags = chunk
                for key, value in tags.items():
                    self.add_item_tag(0, self.nitems_written(0) + done, pmt.intern(key), value)
            count = min(len(self._rest), len(items) - done)
            items[done:done + count] = self._rest[:count]
            self._rest = self._rest[count:]
            done += count
        return done or _DONE


class PipeSource(_Guarded):
    """Sends samples from an iterator that may block for any time, as a pipe does.

    A thread of its own reads the iterator, so the flowgraph can always be stopped, and
    samples go out as soon as they have come.
    """

    def __init__(self, chunks: Iterable[np.ndarray]) -> None:
        super().__init__("pipe_source", None, [np.complex64])
        self.ended = False
        # After an empty call, the scheduler would rest for 250 ms while the pipe fills up.
        self.set_blkd_input_timer_value(0)
        self._queue: queue.Queue[Union[np.ndarray, Exception, None]] = queue.Queue(_QUEUED_CHUNKS)
        self._rest: np.ndarray = np.empty(0, np.complex64)
        threading.Thread(target=self._read, args=(chunks,), daemon=True).start()

    def _read(self, chunks: Iterable[np.ndarray]) -> None:
        try:
            for chunk in chunks:
                self._queue.put(chunk)
            self._queue.put(None)
        except Exception as error:
            self._queue.put(error)

    def process(self, items: np.ndarray) -> int:
        if len(self._rest) == 0:
            try:
                chunk = self._queue.get(timeout=_LONGEST_WAIT)
            except queue.Empty:
                return 0
            if isinstance(chunk, Exception):
                raise chunk
            if chunk is None:
                self.ended = True
                return _DONE
            self._rest = chunk
        count = min(len(self._rest), len(items))
        items[:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count


def tagged(packet: bytes, **tags: Any) -> tuple[np.ndarray, Tags]:
    """A packet as a chunk for a Source of np.uint8."""
    return np.frombuffer(packet, np.uint8), {LENGTH_KEY: pmt.from_long(len(packet)), **tags}


class PacketSink(_Guarded):
    """Calls `receive` with the items under each length tag: a packet, or a burst."""

    def __init__(self, receive: Callable[[np.ndarray], None], dtype: type) -> None:
        super().__init__("packet_sink", [dtype], None)
        self._receive = receive
        self._key = pmt.intern(LENGTH_KEY)
        self._lengths: list[int] = []
        self._pending: np.ndarray = np.empty(0, dtype)

    def process(self, items: np.ndarray) -> int:
        tags = self.get_tags_in_window(0, 0, len(items), self._key)
        self._lengths += [pmt.to_long(tag.value) for tag in tags]
        self._pending = np.concatenate((self._pending, items))
        while self._lengths and len(self._pending) >= self._lengths[0]:
            length = self._lengths.pop(0)
            self._receive(self._pending[:length])
            self._pending = self._pending[length:]
        return len(items)


def _errors(chain: Sequence[Any]) -> list[Exception]:
    return [block.error for block in chain if isinstance(block, _Guarded) and block.error]


def _in_background(call: Callable[[], Any]) -> futures.Future[None]:
    """Unlike an executor's thread, this one cannot keep the process from ending."""
    outcome: futures.Future[None] = futures.Future()

    def body() -> None:
        try:
            call()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=body, daemon=True).start()
    return outcome


@contextlib.contextmanager
def _running(
    chain: Sequence[Any], top: gr.top_block, stop_within: Optional[float] = None
) -> Iterator[futures.Future[None]]:
    """Connects and starts `chain`, and yields its end.

    Starting and stopping wait for every block, which may be for ever, so other threads do both.
    """
    top.connect(*chain)
    # Ctrl-C may come at any point, so nothing starts before the block that stops it is entered.
    may_start = threading.Event()
    started = _in_background(lambda: (may_start.wait(), top.start()))
    ended = _in_background(lambda: (started.result(), top.wait()))
    try:
        may_start.set()
        yield ended
    finally:
        may_start.set()
        stopped = _in_background(lambda: (started.result(), top.stop(), ended.result()))
        try:
            futures.wait([stopped], stop_within)
        finally:
            if not stopped.done():
                abandoned.append((top, chain))
    if started.done():
        started.result()
    if errors := _errors(chain):
        raise errors[0]


def run(
    chain: Sequence[Any],
    until: Callable[[], bool] = lambda: False,
    flowgraph: Optional[gr.top_block] = None,
    stop_within: Optional[float] = None,
) -> None:
    """Connects `chain` and runs it to its end, or until `until`, asked every POLL_INTERVAL.

    The flowgraph has stopped when this returns or raises, also on Ctrl-C. If that takes more than
    `stop_within` seconds, it is abandoned instead.
    """
    with _running(chain, flowgraph or gr.top_block(), stop_within) as ended:
        while not futures.wait([ended], POLL_INTERVAL).done and not _errors(chain) and not until():
            pass


def drain(chain: Sequence[Any], consume: Callable[[np.ndarray], None]) -> None:
    """Runs `chain` to its end, and calls `consume` with its samples in large chunks.

    The calls come from this thread, so Ctrl-C interrupts one that blocks on a pipe. A chunk is
    valid only during its call.
    """
    sink = _sample_queue()
    with _running((*chain, sink), gr.top_block()) as ended:
        while (chunk := sink.take()) is not None:
            if len(chunk):
                consume(chunk)
            elif ended.done():
                ended.result()
