# SPDX-License-Identifier: GPL-3.0-or-later
"""An amplifier's table, from what was sent into it and what a receiver has heard."""

from typing import NamedTuple, Optional

import numpy as np

from ..resampling import OCCUPIED_SHARE
from ..slm_python import cancel_peaks
from .alignment import LEAST_SAMPLES, Blocks, align
from .amplifier import OVERSAMPLE
from .amplifier_fit import KNOTS, Fit
from .measured_amplifier import Conditions, MeasuredAmplifier
from .spectrum import Spectrum

# Distortion of the third order is three times as wide as the signal, and must not fold back.
_WIDEST = 0.36
_MOST_CLOCK_ERROR = 200e-6
_CHANNEL_FILL = 0.8  # as in IEEE 802.11a, by the band that holds 98% of the power

# The least ratio of the magnitude's standard deviation to its mean, within a block.
_LEAST_VARIATION = 0.15

_ROW_STEP_DB = 0.25
# The table ends at a magnitude that this many samples reach. Most of them are in two blocks.
_LEAST_AT_TOP = 8

# The gain must have at most this standard error, which is 0.07 dB and 0.5 degrees, over the range
# that matters. Noise may cost the table some rows at its top.
_MOST_UNCERTAINTY = 0.008
_SURE_RANGE_DB, _MOST_LOST_DB = 15, 2
_LEAST_FIT_DB = 15  # the signal over all that the model does not explain

# At saturation, the output rises by less than this over the table's last dB.
_SATURATED_RISE_DB = 0.4

# A receiver clips if peaks along its axes come out smaller than those between, by twice this share.
_MOST_SQUARENESS = 0.012
_LEAST_CLIPPED = 5

_MOST_EXPANSION_DB = 0.5  # of a curve that also cleans the spectrum

_PROBE_SAMPLES, _PROBE_RMS = 1 << 16, 0.45


class Measurement(NamedTuple):
    """What measure_amplifier() finds. The ratios in dB are those of the signal as heard."""

    amplifier: MeasuredAmplifier
    evm_db: float  # in the channel, after the best linear filter, with the noise
    aclr_db: float
    sent_aclr_db: float
    snr_db: float  # over the whole band
    explained: float  # the table's share of the distortion's power; NaN if noise hides all of it
    channel_width: float  # as a share of the sample rate
    carrier_offset: float  # likewise
    clock_error: float  # the receiver's sample rate over the transmitter's, less 1
    swapped: bool  # whether I and Q were
    frequencies: np.ndarray
    densities_db: dict[str, np.ndarray]  # of "sent", "heard" and "unexplained"


def amplifier_probe() -> np.ndarray:
    """Noise as wide as the modem's signal at four times its rate, with peaks at magnitude 1."""
    width = OCCUPIED_SHARE / OVERSAMPLE
    spectrum = np.random.default_rng(0).standard_normal(2 * _PROBE_SAMPLES).view(complex)
    noise = np.fft.ifft(spectrum * (abs(np.fft.fftfreq(_PROBE_SAMPLES, 1.0)) < width / 2))
    probe = cancel_peaks(_PROBE_RMS * noise / noise.std(), 1, width)
    return (probe / np.maximum(abs(probe), 1)).astype(np.complex64)


def _db(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-20)))


def _checked(samples: np.ndarray, name: str) -> np.ndarray:
    samples = np.asarray(samples)
    if samples.ndim != 1 or samples.dtype.kind not in "iufc" or len(samples) < LEAST_SAMPLES:
        raise ValueError(
            f"{name} has the shape {samples.shape}; it must be one row of at least "
            f"{LEAST_SAMPLES:,} samples"
        )
    if not np.all(abs(samples) < 1e15):
        raise ValueError(f"{name} holds NaN, Inf or huge values; check its sample type")
    if np.all(samples == samples[0]):
        raise ValueError(f"{name} holds no signal: all of its samples are {samples[0]}")
    return samples.astype(complex)


def _band(samples: np.ndarray, share: float, above_noise: bool = False) -> tuple[float, float]:
    """The centre and the width of the band that holds this `share` of the power."""
    spectrum = Spectrum(1 / 2000, len(samples)).add(samples - samples.mean())
    density = spectrum.density
    if above_noise:
        density = density * (density > 4 * np.quantile(density, 0.1))
    tails = np.array([1 - share, 1 + share]) / 2 * density.sum()
    low, high = spectrum.frequencies.take(np.searchsorted(np.cumsum(density), tails), mode="clip")
    return (low + high) / 2, high - low + 1 / len(density)


def _not_found(sent: np.ndarray, heard: np.ndarray) -> ValueError:
    ours, theirs = (_band(samples, 0.8, above_noise=True)[1] for samples in (sent, heard))
    if 0.002 < theirs < 0.7 and abs(np.log(ours / theirs)) > 0.1:
        return ValueError(
            f"HEARD does not contain SENT at its sample rate. If it is the same signal, the rates "
            f"differ, and HEARD has about {ours / theirs:.2g} times that of SENT; record both at "
            "one rate"
        )
    return ValueError(
        "HEARD does not contain SENT, or noise hides it; check that both have the same sample "
        "rate and frequency, and that the recording ran while SENT was on the air"
    )


def _clipping() -> ValueError:
    return ValueError(
        "the receiver clips, which would pass for the amplifier's compression; lower its gain or "
        "add attenuation, until its peaks stay below half of full scale"
    )


def _check_rails(blocks: Blocks) -> None:
    """A converter that clips gives its extreme value more often than the next few."""
    middle = blocks.heard[:, blocks.heard.shape[1] // 4:-blocks.heard.shape[1] // 4]
    for part in middle.real, middle.imag:
        counts = np.unique(part, return_counts=True)[1]
        for extreme, *others in counts[:4], counts[:-5:-1]:
            if others and extreme >= max(_LEAST_CLIPPED, 3 * max(others)):
                raise _clipping()


def _check_squareness(fit: Fit) -> None:
    """An amplifier treats all phases alike, whereas a receiver limits I and Q each by itself.

    That shows as an error with four periods in the phase, even after the receiver's filters. A
    frequency shift after the converter turns that pattern, so it is sought at every rate too.
    """
    middle = fit.window**2 > 0.5
    model, errors = (rows[:, middle] / fit.window[middle] for rows in fit.received())
    high = abs(model) > np.quantile(abs(model), 0.95)
    shares = (errors[high] / model[high]).real
    pattern = np.zeros(model.shape, complex)
    pattern[high] = shares * np.exp(4j * np.angle(model[high]))
    squareness = 2 * abs(np.fft.fft(pattern.ravel(), 2 * pattern.size)) / len(shares)
    # Among so many rates, chance reaches twice as high.
    limit = max(_MOST_SQUARENESS, 8 * shares.std() / np.sqrt(len(shares)))
    if squareness[0] > limit or squareness.max() > 2 * limit:
        raise _clipping()


def _check_order(table: MeasuredAmplifier, sent_aclr_db: float, heard_aclr_db: float) -> None:
    """No amplifier both expands its peaks and cleans its spectrum, but its inverse does."""
    input_db, output_db, _ = table.columns
    gains_db = np.subtract(output_db, input_db)
    if gains_db[-1] > gains_db[0] + _MOST_EXPANSION_DB and heard_aclr_db > sent_aclr_db + 3:
        raise ValueError(
            f"HEARD is cleaner than SENT, with an ACLR of {heard_aclr_db:.0f} dB against "
            f"{sent_aclr_db:.0f} dB, and has higher peaks; the two seem to be swapped"
        )


def _check_variation(sent: np.ndarray) -> None:
    """Each block has a gain of its own, so only the changes within it show the curve."""
    magnitudes = abs(sent[:len(sent) // LEAST_SAMPLES * LEAST_SAMPLES]).reshape(-1, LEAST_SAMPLES)
    if magnitudes.std(axis=1).sum() <= _LEAST_VARIATION * magnitudes.mean(axis=1).sum():
        raise ValueError(
            "the magnitude of SENT is constant or changes slowly, so the curve cannot be told from "
            "the receiver's drift; send OFDM or band-limited noise"
        )


def _noise_density(residual: np.ndarray) -> float:
    """The distortion that is left lies around the signal, and the noise everywhere."""
    return float(np.quantile(residual.reshape(32, -1).mean(axis=1), 0.25))


def _rows_db(fit: Fit, top: float, error_density: float) -> Optional[np.ndarray]:
    """The inputs of the table, which ends where the gain is still sure; None if it is not."""
    rows_db = 20 * np.log10(top) - np.arange(0, 20 * np.log10(KNOTS), _ROW_STEP_DB)
    sure = fit.uncertainty_at(10 ** (rows_db / 20), error_density) <= _MOST_UNCERTAINTY
    lost = int(np.argmax(sure))
    if lost * _ROW_STEP_DB > _MOST_LOST_DB:
        return None
    return rows_db[lost:][::-1] if sure[lost:int(_SURE_RANGE_DB / _ROW_STEP_DB)].all() else None


def _table(
    fit: Fit, input_db: np.ndarray, gain_db: Optional[float], frequency: Optional[float]
) -> MeasuredAmplifier:
    gains = fit.weights_at(10 ** (input_db / 20)) @ fit.gains
    output_db = input_db + 20 * np.log10(abs(gains))
    output_db -= output_db.max()
    last_rise_db = output_db[-1] - np.interp(input_db[-1] - 1, input_db, output_db)
    saturated = bool(last_rise_db < _SATURATED_RISE_DB)
    phase_deg = np.rad2deg(np.unwrap(np.angle(gains / gains[0])))
    return MeasuredAmplifier(
        input_db, output_db, phase_deg, Conditions(gain_db, frequency, saturated)
    )


def measure_amplifier(
    sent: np.ndarray,
    heard: np.ndarray,
    gain_db: Optional[float] = None,
    frequency: Optional[float] = None,
    channel_width: Optional[float] = None,
) -> Measurement:
    """Finds the AM/AM and AM/PM curves of the amplifier that turned `sent` into `heard`.

    `sent` is OFDM or noise that fills at most a third of the sample rate. `heard` has the same
    rate, and may come from another radio: late, longer, looped, filtered, off in clock and carrier,
    and with DC, IQ imbalance, noise, or I and Q swapped. If no right table can be had, ValueError
    names the cause.

    The table's input is 0 dB at magnitude 1 of `sent`, and it ends near that signal's highest
    peaks. Its highest output is 0 dB. It records the radio's `gain_db` and `frequency`.
    `channel_width` is for the EVM and ACLR, as a share of the sample rate; by default the signal
    fills four fifths of its channel.
    """
    sent, heard = _checked(sent, "SENT"), _checked(heard, "HEARD")
    if channel_width is not None and not 0.002 <= channel_width <= 0.5:
        raise ValueError(
            f"channel_width is {channel_width}; it must be a share of the sample rate from 0.002 "
            "to 0.5"
        )
    centre, width = _band(sent, 0.98)
    if width > _WIDEST:
        raise ValueError(
            f"SENT fills {width:.0%} of the band, which leaves no room for its distortion; it may "
            f"fill {_WIDEST:.0%} at most, so interpolate it by 4, and send and record at that rate"
        )
    _check_variation(sent)
    blocks = align(sent, heard / heard.std(), width)
    if blocks is None:
        raise _not_found(sent, heard)
    # A short capture shows its clock only roughly, and hardly drifts.
    if abs(blocks.clock_error) > max(_MOST_CLOCK_ERROR, 0.5 / (width * blocks.sent.size)):
        raise ValueError(
            f"the sample rates of SENT and HEARD differ by {1e6 * abs(blocks.clock_error):,.0f} "
            "ppm, or the receiver has lost samples; record both at one rate, to within "
            f"{1e6 * _MOST_CLOCK_ERROR:.0f} ppm, and without an overflow"
        )
    _check_rails(blocks)
    peaks = np.sort(abs(blocks.sent), axis=None)[-_LEAST_AT_TOP:]
    fit = Fit(blocks, min(peaks[-1], 1.2 * peaks[0]))
    _check_squareness(fit)

    ours, theirs, distortion, residual = (
        np.mean(abs(spectra) ** 2, axis=0)
        for spectra in (fit.input, fit.output, fit.linear_residual(), fit.residual)
    )
    noise = _noise_density(residual)
    snr_db, fit_db = (_db((theirs - residual).mean() / n) for n in (noise, residual.mean()))
    if fit_db < _LEAST_FIT_DB and residual.mean() > 3 * noise:
        raise ValueError(
            f"HEARD does not contain SENT alone: what no amplifier explains is only {fit_db:.0f} "
            "dB below it; check for other data, another transmitter, noise in the signal's band, "
            "lost samples, and sample rates that differ"
        )
    input_db = _rows_db(fit, peaks[0], np.average(residual, weights=ours))
    if fit_db < _LEAST_FIT_DB or input_db is None:
        raise ValueError(
            f"the noise hides the curve, at {fit_db:.0f} dB below the signal over "
            f"{fit.sent.size // 2:,} samples; raise the receiver's gain, or send a longer signal"
        )

    channel_width = channel_width or width / _CHANNEL_FILL
    channels = abs(np.rint(((fit.frequencies - centre + 0.5) % 1 - 0.5) / channel_width))
    inside, beside = channels == 0, channels == 1
    excess = distortion.mean() - noise
    explained = (distortion - residual).mean() / excess if excess > noise / 4 else np.nan
    table = _table(fit, input_db, gain_db, frequency)
    aclr_db, sent_aclr_db = (_db(p[inside].mean() / p[beside].mean()) for p in (theirs, ours))
    _check_order(table, sent_aclr_db, aclr_db)
    return Measurement(
        table,
        _db(distortion[inside].sum() / (theirs - distortion)[inside].sum()),
        aclr_db,
        sent_aclr_db,
        snr_db,
        float(np.clip(explained, 0, 1)),
        float(channel_width),
        float(fit.carrier_offset),
        blocks.clock_error,
        blocks.swapped,
        np.fft.fftshift(fit.frequencies),
        {
            name: 10 * np.log10(np.fft.fftshift(density) / level[inside].mean() + 1e-20)
            for name, density, level in
            (("sent", ours, ours), ("heard", theirs, theirs), ("unexplained", residual, theirs))
        },
    )
