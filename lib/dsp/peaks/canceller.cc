// SPDX-License-Identifier: GPL-3.0-or-later

#include "canceller.h"

#include "dsp/checks.h"

#include <algorithm>
#include <limits>

namespace gr::slm::dsp {

using peaks::points_per_sample;
using peaks::samples_per_knot;
using peaks::widest;

namespace {

//! Below this, the square of a level would not fit a float.
constexpr double lowest_level = 1e-15;

//! A pulse takes its peak a little below the level, or the next pulse's ripple would lift it over.
//! The first pass has the most pulses, so there the margin costs the most distortion.
constexpr float first_undershoot = 0.9995F;
constexpr float later_undershoot = 0.997F;

//! Any signal within its bandwidth is done in these passes, unless the level is far below its mean.
constexpr int ordinary_passes = 12;

//! Pulses that are confined to bands take fewer peaks in each pass, and so get more passes.
constexpr int confined_passes = 28;

//! These further passes cancel every point above the level, with a pulse of the full bandwidth
//! unless the pulses are confined.
constexpr int last_resort_passes = 4;

//! A power this far below that of the level makes no difference to any peak.
constexpr float negligible = 1e-8F;

//! A longer frame is searched twice over a smaller share, but it delays the output more.
constexpr int overlaps_per_frame = 6;

} // namespace

double canceller::statistics::evm_db() const
{
    return energy.error > 0 ? 10 * std::log10(energy.error / energy.signal)
                            : -std::numeric_limits<double>::infinity();
}

canceller::statistics& canceller::statistics::operator+=(const statistics& other)
{
    energy.signal += other.energy.signal;
    energy.error += other.energy.error;
    peaks += other.peaks;
    return *this;
}

canceller::canceller(double level, double bandwidth, const peaks::band_list& bands)
    : d_level(check_level(level)),
      d_pulses(peaks::design_pulses(bandwidth, bands)),
      d_edge(d_pulses.passband, d_pulses.full.reach() + 2),
      d_guard(d_pulses.full.reach()),
      d_overlap(4 * d_guard),
      d_frame(overlaps_per_frame * d_overlap),
      d_capacity(static_cast<int>(most_held()) + 2 * d_overlap),
      d_original(d_capacity),
      d_interpolator(d_capacity),
      d_points(points_per_sample * d_capacity),
      d_before(d_pulses.confined ? points_per_sample * d_capacity : 0),
      d_knots(d_capacity / samples_per_knot),
      d_powers(points_per_sample * d_capacity + 2 * widest),
      d_spans(d_powers.size() / peaks::points_per_span + 1),
      d_found(d_powers.size()),
      d_previous(d_powers.size())
{
    restart();
}

double canceller::check_level(double level)
{
    if (!(level >= lowest_level)) {
        refuse(
            "level is {}; it must be a magnitude, not in dB, of at least {}", level, lowest_level);
    }
    return level;
}

void canceller::restart()
{
    // The first frame begins a little before the burst, where the interpolated signal rises.
    d_origin = -(d_overlap + widest);
    d_received = 0;
    d_neighbours = {};
    d_interpolator.restart(widest);
    d_points.clear(0, points_per_sample * d_overlap);
}

size_t canceller::push(const sample* in, size_t count, sample* out)
{
    const int full = static_cast<int>(most_held());
    size_t written = 0;
    while (count > 0) {
        const int taken = static_cast<int>(std::min<size_t>(count, full - filled()));
        std::copy_n(in, taken, &d_original[filled()]);
        d_interpolator.append(in, taken);
        d_received += taken;
        in += taken;
        count -= taken;
        if (filled() == full) {
            interpolate(d_frame);
            cancel_window(d_overlap + d_frame - d_guard, false);
            written += emit(d_frame, out + written);
            std::copy_n(&d_original[d_frame], full - d_frame, d_original.begin());
            d_knots.move_to_start(d_frame / samples_per_knot, d_overlap / samples_per_knot);
            d_points.move_to_start(points_per_sample * d_frame, points_per_sample * d_overlap);
            d_origin += d_frame;
        }
    }
    return written;
}

size_t canceller::flush(sample* out)
{
    const int end = filled();
    interpolate(round_up(end + d_guard + 3 - d_overlap, widest));
    cancel_window(end, true);
    const size_t written = emit(end, out);
    restart();
    return written;
}

void canceller::process(const sample* in, size_t count, sample* out)
{
    restart();
    flush(out + push(in, count, out));
}

void canceller::interpolate(int count)
{
    const int first = points_per_sample * d_overlap;
    d_interpolator.run(count, d_points.at(first), d_knots.at(d_overlap / samples_per_knot));
}

int canceller::most_passes() const
{
    return (d_pulses.confined ? confined_passes : ordinary_passes) + last_resort_passes;
}

canceller::pass_settings canceller::settings_of_pass(int pass) const
{
    const auto limit = static_cast<float>(std::min(d_level * d_level, 1e38));
    const peaks::waveform kernel = d_interpolator.kernel().shape();
    const bool last_resort = pass >= most_passes() - last_resort_passes;
    return { limit,
             (pass == 0 ? first_undershoot : later_undershoot) * std::sqrt(limit),
             last_resort,
             last_resort && !d_pulses.confined
                 ? peaks::pulse_pair{ kernel, kernel }
                 : peaks::pulse_pair{ d_pulses.full.shape(), d_pulses.shorter.shape() } };
}

//! Cancels the peaks of the window before its sample \p last.
void canceller::cancel_window(int last, bool burst_ends)
{
    if (!d_pulses.confined) {
        run_passes(last, burst_ends);
        return;
    }
    // No pulse inside the bands can cancel what lies outside them. If that alone exceeds the level,
    // the pulses pile up, and the window is better left as it was.
    const int count = points_per_sample * (last + d_guard + 2);
    d_before.assign(d_points, count + widest);
    const uint64_t peaks_before = d_totals.peaks;
    if (!run_passes(last, burst_ends) && !(d_points.highest(count) < d_before.highest(count))) {
        d_points.assign(d_before, count + widest);
        d_totals.peaks = peaks_before;
    }
}

//! Returns whether no peak is left.
bool canceller::run_passes(int last, bool burst_ends)
{
    const bool burst_starts = d_origin < 0;
    const int start = burst_starts ? static_cast<int>(-d_origin) : 0;
    const int first_point = points_per_sample * (burst_starts ? start - 1 : d_guard);
    const int last_point = points_per_sample * last;

    int count = 0;
    for (int n = 0; n < most_passes() && (n == 0 || count > 0); n++) {
        const pass_settings pass = settings_of_pass(n);
        count = n == 0 ? search(first_point, last_point, pass, d_found.data())
                       : search_near_previous(first_point, last_point, count, pass);
        const int cancelled =
            peaks::cancel(signal(), d_found.data(), count, pass.limit, pass.target, pass.pulses);
        d_totals.peaks += n == 0 ? cancelled : 0;

        // The ends take long to treat, so they wait for every second pass, and the last is one.
        static_assert((ordinary_passes | confined_passes | last_resort_passes) % 2 == 0);
        if (count > 0 && n % 2 == 0) {
            continue;
        }
        const int inside = pass.last_resort ? 0 : std::min(peaks::burst_edge::span, last - start);
        const auto treat_end = [&](const neighbour& samples, int end, int outwards) {
            const int beside = cancel_beside(samples, end, outwards, pass);
            const bool folded = d_edge.fold(d_points.at(0),
                                            points_per_sample * end,
                                            outwards,
                                            inside,
                                            negligible * pass.limit,
                                            d_interpolator.kernel().shape());
            if (beside > 0 || folded) {
                count = also_search(
                    points_per_sample * (end - outwards * peaks::burst_edge::span * 3 / 4), count);
            }
        };
        if (burst_starts) {
            treat_end(d_neighbours[0], start, -1);
        }
        if (burst_ends) {
            treat_end(d_neighbours[1], last - 1, 1);
        }
    }
    return count == 0;
}

//! Cancels the peaks that \p samples cause beside the sample \p end, and returns their number.
int canceller::cancel_beside(const neighbour& samples,
                             int end,
                             int outwards,
                             const pass_settings& pass)
{
    if (samples == neighbour{}) {
        return 0;
    }
    const auto add = [&](float sign) {
        int at = points_per_sample * end;
        for (const sample value : samples) {
            at += outwards * points_per_sample;
            peaks::subtract(d_points.at(0), at, -sign * value, d_interpolator.kernel().shape());
        }
    };
    // The earlier of two bursts looks after the points up to its last sample. The later one takes
    // those between them, and the few before that which its own pulses may lift.
    constexpr int reach = points_per_sample * peaks::interpolator::kernel_reach;
    const int at = points_per_sample * end;
    const int first = outwards > 0 ? at - reach : at - 3 * points_per_sample;
    const int last = outwards > 0 ? at + 2 : at + reach;
    add(1);
    const int count =
        peaks::find_excess(signal(), first, last, pass.limit, true, memory(), d_previous.data());
    const int cancelled =
        peaks::cancel(signal(), d_previous.data(), count, pass.limit, pass.target, pass.pulses);
    add(-1);
    return cancelled;
}

//! Lists the points from \p first up to \p last that \p pass is to cancel, and returns their
//! number.
int canceller::search(int first, int last, const pass_settings& pass, int* found)
{
    const int count =
        peaks::find_excess(signal(), first, last, pass.limit, !pass.last_resort, memory(), found);
    if (d_pulses.spacing == 0 || count == 0) {
        return count;
    }
    int kept = 0;
    for (int n = 1; n < count; n++) {
        if (found[n] - found[kept] > d_pulses.spacing) {
            found[++kept] = found[n];
        } else if (d_powers[found[n]] > d_powers[found[kept]]) {
            found[kept] = found[n];
        }
    }
    return kept + 1;
}

//! Searches again around the \p count points of the last pass, as only those parts have changed.
int canceller::search_near_previous(int first, int last, int count, const pass_settings& pass)
{
    d_found.swap(d_previous);
    const int reach = d_pulses.full.shape().reach;
    int found = 0;
    for (int n = 0; n < count; n++) {
        const int from = std::max(first, d_previous[n] - reach);
        while (n + 1 < count && d_previous[n + 1] - d_previous[n] <= 2 * reach) {
            n++;
        }
        const int to = std::min(last, d_previous[n] + reach);
        found += search(from, to, pass, &d_found[found]);
    }
    return found;
}

//! Adds \p point to the \p count points around which the next pass searches.
int canceller::also_search(int point, int count)
{
    const auto end = d_found.begin() + count;
    *end = point;
    std::rotate(std::lower_bound(d_found.begin(), end, point), end, end + 1);
    return count + 1;
}

//! Writes the samples of the burst that lie before the window's sample \p last.
size_t canceller::emit(int last, sample* out)
{
    const int first = static_cast<int>(std::max<int64_t>(-d_origin, 0));
    const peaks::energies energy = peaks::decimate(
        d_points.at(points_per_sample * first), &d_original[first], last - first, out);
    d_totals += { energy, 0 };
    return last - first;
}

} // namespace gr::slm::dsp
