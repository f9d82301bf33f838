// SPDX-License-Identifier: GPL-3.0-or-later

#include "phase_search.h"

#include "dsp/checks.h"
#include "dsp/splitmix.h"

#include <algorithm>
#include <numeric>

namespace gr::slm::dsp {

namespace {

constexpr int most_iterations = 1024;
constexpr int steps_per_iteration = 2;

// These were fitted together to random frames of 8 to 256 symbols. The progress runs from 0 to 1.
constexpr float momentum = 0.74F;
constexpr float lookahead =
    0.57F; // the share of the latest move that Nesterov's method anticipates
double step_length(double progress) { return 0.005 + 0.183 * std::pow(1 - progress, 1.67); }
double threshold_share(double progress) { return -1.38 + 2.33 * std::pow(progress, 0.535); }

/*!
 * Each phase is also drawn towards zero, by this share of itself times the step's length. For 0.05
 * dB of peak, that keeps twice as much of the preamble's shape, on which a receiver's timing
 * depends.
 */
constexpr float restraint = 0.15F;

//! Before this, the steps are too long for the ringing between the symbols to matter.
constexpr double progress_for_edges = 0.5;

//! A carrier with less than this share of the strongest one's energy is empty.
constexpr float least_energy = 1e-8F;

/*!
 * Repetitive data adds up to peaks that random data never reaches, and there the gradient is nearly
 * zero, as it is on any summit. The search then starts from random phases of up to this size.
 */
float initial_spread(float crest)
{
    constexpr float highest_random_db = 12;
    constexpr float radians_per_db = 1;
    return std::clamp((to_db(crest) - highest_random_db) * radians_per_db, 0.0F, 3.0F);
}

} // namespace

phase_search::phase_search(const precoder_options& options)
    : d_fft_len(options.layout.fft_len),
      d_frame(lane_frame::make(options.layout)),
      d_stated_limits(round_up(d_fft_len, max_lanes)),
      d_limits(d_stated_limits.size()),
      d_phases(d_limits.size()),
      d_velocities(d_limits.size()),
      d_lookahead(d_limits.size()),
      d_slopes(d_limits.size())
{
    const int steps =
        steps_per_iteration * check_range("iterations", options.iterations, 1, most_iterations);
    for (int n = 0; n < steps; n++) {
        const double progress = static_cast<double>(n) / steps;
        d_steps.push_back({ static_cast<float>(step_length(progress)),
                            static_cast<float>(threshold_share(progress)),
                            progress >= progress_for_edges });
    }

    const double half_turn = two_pi / 2;
    const double max_phase = options.max_phase.value_or(half_turn);
    if (!(max_phase >= 0 && max_phase <= two_pi)) {
        refuse("max_phase is {}; it must be from 0 to 2 pi, in radians, or None", max_phase);
    }
    std::fill_n(d_stated_limits.begin(),
                d_fft_len,
                max_phase >= half_turn ? HUGE_VALF : static_cast<float>(max_phase));
    for (const int carrier : options.fixed_carriers) {
        if (carrier < -d_fft_len / 2 || carrier >= d_fft_len) {
            refuse("fixed_carriers holds {}; with fft_len {}, a carrier is counted from DC and "
                   "lies from {} to {}",
                   carrier,
                   d_fft_len,
                   -d_fft_len / 2,
                   (d_fft_len - 1) / 2);
        }
        d_stated_limits[wrap(carrier, d_fft_len)] = 0;
    }
}

float phase_search::run(const sample* symbols, int count, const frame_facts& facts, sample* bodies)
{
    d_frame->load(symbols, count, facts.gain, facts.crest, d_slopes.data());
    start(facts);
    std::array<float, branch_offsets.size()> peaks{};
    size_t branch = 0;
    for (const step& next : d_steps) {
        peaks[branch] = d_frame->synthesize(d_lookahead.data(), branch, next.with_edges);
        d_frame->gradient(peaks[branch] * next.threshold, d_slopes.data());
        if (facts.is_real) {
            make_odd(d_slopes);
        }
        descend(next.length);
        branch = (branch + 1) % peaks.size();
    }
    d_frame->store(d_phases.data(), bodies);
    return *std::max_element(peaks.begin(), peaks.end());
}

//! Expects the carriers' energies in d_slopes.
void phase_search::start(const frame_facts& facts)
{
    const float empty = least_energy * *std::max_element(d_slopes.begin(), d_slopes.end());
    const float spread = initial_spread(facts.crest);
    splitmix random(0);
    d_free_carriers = 0;
    for (int k = 0; k < d_fft_len; k++) {
        const float mirror = d_stated_limits[facts.is_real && k > 0 ? d_fft_len - k : k];
        d_limits[k] = d_slopes[k] > empty ? std::min(d_stated_limits[k], mirror) : 0;
        d_free_carriers += d_limits[k] > 0;
        const float draw = spread > 0 ? static_cast<float>(random.below(2001) - 1000) / 1000 : 0;
        d_phases[k] = draw * std::min(spread, d_limits[k]);
    }
    if (facts.is_real) {
        make_odd(d_phases);
    }
    d_lookahead = d_phases;
    std::fill(d_velocities.begin(), d_velocities.end(), 0.0F);
}

//! A real signal stays real if each carrier turns against its mirror image.
void phase_search::make_odd(std::vector<float>& values) const
{
    values[0] = 0;
    for (int k = 1; 2 * k <= d_fft_len; k++) {
        values[k] = (values[k] - values[d_fft_len - k]) / 2;
        values[d_fft_len - k] = -values[k];
    }
}

void phase_search::descend(float length)
{
    const size_t size = d_slopes.size();
    float* __restrict const slopes = d_slopes.data();
    float* __restrict const phases = d_phases.data();
    float* __restrict const velocities = d_velocities.data();
    float* __restrict const ahead = d_lookahead.data();
    const float* __restrict const limits = d_limits.data();
    for (size_t k = 0; k < size; k++) {
        const float slope = slopes[k];
        slopes[k] = limits[k] > 0 ? slope : 0;
    }
    const float kept = 1 - restraint * length;
    const level norm = measure_level(reinterpret_cast<sample*>(slopes), static_cast<int>(size / 2));
    const float factor =
        norm.energy > 0
            ? length * norm.gain * std::sqrt(static_cast<float>(d_free_carriers) / norm.energy)
            : 0;
    for (size_t k = 0; k < size; k++) {
        const auto limited = [limit = limits[k]](float phase) {
            return std::min(std::max(phase, -limit), limit);
        };
        const float phase =
            limited(kept * phases[k] + momentum * velocities[k] - factor * slopes[k]);
        velocities[k] = phase - phases[k];
        phases[k] = phase;
        ahead[k] = limited(phase + lookahead * velocities[k]);
    }
}

} // namespace gr::slm::dsp
