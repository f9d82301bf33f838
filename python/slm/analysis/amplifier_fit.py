# SPDX-License-Identifier: GPL-3.0-or-later
"""Separates an amplifier's curve from what the path and the receiver add to a capture."""

import numpy as np

from .alignment import Blocks, window

# The gain is linear between this many evenly spaced magnitudes, and constant below the first.
KNOTS = 24

# Where the samples say little, the fit expects the gain to bend by this share at each knot, and the
# filter to have taps of this size. Without the second, it takes a huge gain outside the band.
_USUAL_BEND, _USUAL_TAP = 0.01, 0.1

_FILTER_REACH = 1 / 32  # of a block, to either side
_MOST_ROUNDS, _SETTLED = 40, 2e-4

# A block is left out if its error is this many times the usual one, as after lost samples.
_STRAY = 6


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The multiple of each row of `part` that comes nearest to that of `whole`."""
    products = (part.conj() * whole).sum(axis=1, keepdims=True)
    return products / _power(part).sum(axis=1, keepdims=True)


class Fit:
    """Fits a static curve and then a short filter to windowed blocks, by alternating least squares.

        amplified = filter * (sent gain(|sent|))
        received = amplified, with a carrier offset, and each block's own gain and delay
        heard = received + image conj(received) + DC + noise

    The blocks' own gains and delays follow the receiver's clock, phase noise and gain control.
    Spectra have a block in each row.
    """

    def __init__(self, blocks: Blocks, highest: float) -> None:
        """`highest` is the magnitude of the last knot."""
        length = blocks.sent.shape[1]
        self.window = window(length)
        self.frequencies = np.fft.fftfreq(length, 1.0)
        self.knots = highest * np.arange(1, KNOTS + 1) / KNOTS
        self.carrier_offset = blocks.carrier_offset
        self.gains = np.ones(KNOTS, complex)
        self._filter = np.ones(length, complex)
        self._times = np.arange(length) - (length - 1) / 2
        self._dc = self._image = 0j
        self._use(blocks.sent, blocks.heard * self.window, blocks.delays[:, None])
        self._settle()
        errors = _power(self.residual).sum(axis=1)
        if not (sound := errors <= _STRAY * np.median(errors) + 1e-3 * self._energy()).all():
            self._use(self.sent[sound], self._heard[sound], self._delays[sound])
            self._settle()

    @property
    def residual(self) -> np.ndarray:
        """The spectra of what the model does not explain."""
        return self.output - self._amplified()

    def linear_residual(self) -> np.ndarray:
        """The spectra of what a filter alone does not explain."""
        return self.output - self._best_filter(self.input) * self.input

    def received(self) -> tuple[np.ndarray, np.ndarray]:
        """The model's windowed samples in the receiver's own I and Q, and their errors."""
        model = np.fft.ifft(self._amplified() * self._paths(), norm="ortho") * self._turns()
        return model, self._heard - model - self._additions(model)

    def weights_at(self, magnitudes: np.ndarray) -> np.ndarray:
        """The share that each knot has in the gain at these magnitudes, along a new last axis."""
        position = np.clip(magnitudes / self.knots[0] - 1, 0, KNOTS - 1).astype(np.float32)
        return np.maximum(1 - abs(position[..., None] - np.arange(KNOTS, dtype=np.float32)), 0)

    def uncertainty_at(self, magnitudes: np.ndarray, noise_density: float) -> np.ndarray:
        """The standard error of the gain's size as a share of it, and of its phase in radians."""
        weights = self.weights_at(magnitudes)
        covariance = noise_density * np.linalg.inv(self._curve_equations(noise_density))
        variances = ((weights @ covariance) * weights).sum(axis=1).real
        return np.sqrt(variances / 2) / abs(weights @ self.gains)

    def _use(self, sent: np.ndarray, heard: np.ndarray, delays: np.ndarray) -> None:
        self.sent, self._heard, self._delays = sent, heard, delays
        limited = sent / np.maximum(abs(sent) / self.knots[-1], 1) * self.window
        self.input = np.fft.fft(sent * self.window, norm="ortho")
        # The spectra that each knot contributes, by frequency, block and knot.
        self._parts = np.empty((sent.shape[1], len(sent), KNOTS), np.complex64)
        for n, (row, weights) in enumerate(zip(limited, self.weights_at(abs(sent)))):
            self._parts[:, n] = np.fft.fft(row[:, None] * weights, axis=0, norm="ortho")
        self._overlaps = self._parts.conj().transpose(0, 2, 1) @ self._parts
        self._distort()
        self._levels = np.ones((len(sent), 1), complex)
        self._undo_receiver(self._heard)

    def _settle(self) -> None:
        for _ in range(_MOST_ROUNDS):
            before = self.gains
            self._fit_paths()
            self._fit_curve()
            self._filter = self._best_filter(self._distorted)
            self._fit_receiver()
            change = self.gains / before
            if np.std(change / change.mean()) < _SETTLED:
                break

    def _energy(self) -> float:
        return float(_power(self.output).sum() / len(self.output))

    def _noise_density(self) -> float:
        """Never so low that the equations become singular."""
        return float(_power(self.residual).mean() + 1e-6 * _power(self.output).mean())

    def _distort(self) -> None:
        flat = self._parts.reshape(-1, KNOTS) @ self.gains.astype(np.complex64)
        self._distorted = flat.reshape(self._parts.shape[:2]).T

    def _amplified(self) -> np.ndarray:
        return self._filter * self._distorted

    def _paths(self) -> np.ndarray:
        return self._levels * np.exp(-2j * np.pi * self.frequencies * self._delays)

    def _turns(self) -> np.ndarray:
        return np.exp(2j * np.pi * self.carrier_offset * self._times)

    def _additions(self, received: np.ndarray) -> np.ndarray:
        return self._dc * self.window + self._image * received.conj()

    def _undo_receiver(self, received: np.ndarray) -> None:
        self.output = np.fft.fft(received * self._turns().conj(), norm="ortho") / self._paths()

    def _fit_paths(self) -> None:
        """A step of Newton's method for each delay, which turns the spectrum about its centre."""
        model = self._amplified()
        levels = _share(model, self.output)
        centres = _share(model, model * self.frequencies).real
        slopes = -2j * np.pi * (self.frequencies - centres)
        steps = _share(model * slopes, self.output / levels - model).real.clip(-1, 1)
        self.output = self.output / (levels * np.exp(slopes * steps))
        self._levels = self._levels * levels * np.exp(2j * np.pi * centres * steps)
        self._delays = self._delays + steps

    def _curve_equations(self, noise_density: float) -> np.ndarray:
        # The gain depends on the magnitude's square, so it starts with no slope.
        bends = np.diff(np.eye(KNOTS)[[0, *range(KNOTS)]], 2, axis=0)
        bends /= _USUAL_BEND * abs(self.gains).mean()
        overlaps = np.tensordot(_power(self._filter).astype(np.float32), self._overlaps, 1)
        return overlaps + noise_density * bends.T @ bends

    def _fit_curve(self) -> None:
        matched = (self.output.conj() * self._filter).T.astype(np.complex64).ravel()
        products = (matched @ self._parts.reshape(-1, KNOTS)).conj()
        self.gains = np.linalg.solve(self._curve_equations(self._noise_density()), products)
        self._distort()

    def _best_filter(self, spectra: np.ndarray) -> np.ndarray:
        """The response of the short filter that takes `spectra` nearest to the output."""
        length = len(self.window)
        lags = np.arange(-int(_FILTER_REACH * length), int(_FILTER_REACH * length) + 1)
        own = np.fft.ifft(_power(spectra).sum(axis=0, dtype=float), norm="forward")
        cross = np.fft.ifft((spectra.conj() * (self.output - spectra)).sum(axis=0), norm="forward")
        ridge = self._noise_density() / _USUAL_TAP**2 * np.eye(len(lags))
        taps = np.zeros(length, complex)
        taps[lags] = np.linalg.solve(own[lags[:, None] - lags] + ridge, cross[lags])
        return 1 + np.fft.fft(taps)

    def _fit_receiver(self) -> None:
        model, errors = self.received()
        dc, image, turning = (
            np.vdot(part, errors) / np.vdot(part, part).real
            for part in (np.broadcast_to(self.window, model.shape), model.conj(),
                         model * self._times)
        )
        self._dc, self._image = self._dc + dc, self._image + image
        self.carrier_offset += turning.imag / (2 * np.pi)
        self._undo_receiver(self._heard - self._additions(model))
