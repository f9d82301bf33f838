// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_windows.h"

#include "dsp/vector_ops.h"

#include <algorithm>
#include <cstring>

namespace gr::slm::dsp {

namespace {

//! Samples are worked on this many at a time, which keeps them in the cache.
constexpr size_t batch = 2048;

//! Powers are never negative, so they sort as integers do, which compilers can vectorise.
float highest(const float* powers, int count)
{
    int32_t most = 0;
    for (int n = 0; n < count; n++) {
        int32_t bits = 0;
        std::memcpy(&bits, powers + n, sizeof bits);
        most = std::max(most, bits & std::numeric_limits<int32_t>::max());
    }
    float power = 0;
    std::memcpy(&power, &most, sizeof power);
    return power;
}

} // namespace

burst_windows::burst_windows(int window, int oversample, size_t delay)
    : d_window(window),
      d_margin(oversample == 1 ? 0 : stream_interpolator::margin),
      d_delay(std::max(delay, d_margin)),
      d_interpolator(oversample),
      d_samples(d_margin),
      d_decided(d_margin),
      d_scanned(d_margin),
      d_envelope(batch)
{
}

void burst_windows::push(const sample* samples, size_t count, const receiver& receive)
{
    for (size_t done = 0; done < count; done += batch) {
        d_samples.insert(d_samples.end(), samples + done, samples + std::min(count, done + batch));
        scan_all_but(d_delay, receive);
        // Waiting until most of the buffer is spent makes moving the rest cheap.
        const size_t spent = d_decided - d_margin;
        if (2 * spent > d_samples.size()) {
            d_samples.erase(d_samples.begin(), d_samples.begin() + static_cast<ptrdiff_t>(spent));
            d_decided -= spent;
            d_scanned -= spent;
        }
    }
}

void burst_windows::finish(bool zeros_follow, const receiver& receive)
{
    d_samples.resize(d_samples.size() + (zeros_follow ? d_margin : 0));
    scan_all_but(d_margin, receive);
    apply(d_gate.settle(), receive);
}

void burst_windows::lag_sums::add(const sample* samples, size_t size)
{
    constexpr size_t enough = 1 << 17;
    for (size_t n = 1; n < size && count < enough; n++, count++) {
        products += samples[n] * std::conj(samples[n - 1]);
        energy += std::norm(samples[n]);
    }
}

std::complex<double> burst_windows::correlation(bool in_bursts) const
{
    const lag_sums& sums = d_lags[in_bursts ? 1 : 0];
    return sums.energy > 0 ? sums.products / sums.energy : 0;
}

void burst_windows::scan_all_but(size_t held, const receiver& receive)
{
    while (d_scanned + held < d_samples.size()) {
        const burst_gate::verdict verdict =
            d_gate.scan(&d_samples[d_scanned], d_samples.size() - held - d_scanned);
        d_scanned += verdict.scanned;
        apply(verdict, receive);
    }
}

void burst_windows::apply(const burst_gate::verdict& verdict, const receiver& receive)
{
    constexpr float none = std::numeric_limits<float>::quiet_NaN();
    const auto close_window = [this] {
        d_filled = 0;
        d_peak = 0;
        d_energy = 0;
    };
    d_lags[verdict.in_burst ? 1 : 0].add(d_samples.data() + d_decided, verdict.count);
    if (!verdict.in_burst && verdict.count > 0) {
        close_window();
        d_gap_samples += static_cast<double>(verdict.count);
        d_gap_energy += energy(&d_samples[d_decided], static_cast<int>(verdict.count));
    }
    for (size_t first = 0; verdict.in_burst && first < verdict.count; first += batch) {
        const sample* samples = &d_samples[d_decided + first];
        const int size = static_cast<int>(std::min(batch, verdict.count - first));
        d_interpolator.envelope(samples, size, d_envelope.data());
        for (int n = 0; n < size;) {
            const int count = std::min(size - n, d_window - d_filled);
            burst_piece piece = {
                d_position + first + n,     samples + n, count, highest(&d_envelope[n], count),
                energy(samples + n, count), none,        none
            };
            // A peak that is NaN, from a neighbouring window's sample, must spoil this one too.
            d_energy += std::isnan(piece.peak) ? none : piece.energy;
            d_peak = std::max(d_peak, piece.peak);
            d_filled += count;
            if (d_filled == d_window) {
                piece.window_power = static_cast<float>(d_energy / d_window);
                const float papr_db = to_db(d_peak / piece.window_power);
                piece.window_db = std::isfinite(papr_db) ? papr_db : none;
                close_window();
            }
            receive(piece);
            n += count;
        }
    }
    d_decided += verdict.count;
    d_position += verdict.count;
}

} // namespace gr::slm::dsp
