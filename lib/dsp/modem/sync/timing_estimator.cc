// SPDX-License-Identifier: GPL-3.0-or-later

#include "timing_estimator.h"

#include "gap_filling.h"

namespace gr::slm::dsp {

namespace {

//! A path must exceed this share of the strongest, which the Hann window's side lobes do not.
constexpr float side_lobe_share = 0.002F;

//! It must also exceed this multiple of the median, as 1 noise sample in 4,000 does.
constexpr float noise_margin = 12;

//! The most delays that a median is taken over. More would only cost time.
constexpr size_t median_samples = 32;

//! A path at the end of the prefix rotates this often across a gap that splits the band in two.
constexpr int revolutions_across_a_split = 4;

} // namespace

timing_estimator::timing_estimator(const frame_plan& plan, const real_band& measured)
    : d_plan(plan),
      d_measured(measured),
      d_taper(plan.layout.span()),
      d_filled(plan.layout.span()),
      d_to_delays(plan.fft_len, fft_plan::inverse)
{
    std::array<bool, 2> parity_used{};
    for (int n = 0; n < plan.layout.span(); n++) {
        parity_used[n % 2] |= measured[n] > 0;
    }
    d_parts.push_back({ 0, 0 });
    for (const int carrier : plan.layout.active()) {
        const int n = carrier - plan.layout.lowest();
        const int64_t gap = n - d_parts.back().end;
        if (gap * plan.cp_len >= int64_t{ revolutions_across_a_split } * plan.fft_len) {
            d_parts.push_back({ n, n });
        }
        d_parts.back().end = n + 1;
    }
    for (const auto [first, end] : d_parts) {
        for (int n = first; n < end; n++) {
            const double hann = 1 - std::cos(angle_of(n - first + 1, end - first + 1));
            d_taper[n] = parity_used[n % 2] ? static_cast<float>(hann) : 0;
        }
    }
    // On every second carrier alone, the response repeats after half a symbol.
    d_stride = parity_used[0] && parity_used[1] ? 1 : 2;
    d_profile.resize(plan.fft_len / d_stride);
    d_paths.reserve(d_profile.size());
}

void timing_estimator::measure_delay_profile(const complex_band& taps)
{
    const int fft_len = d_plan.fft_len;
    const int lowest = d_plan.layout.lowest();
    const int span = d_plan.layout.span();
    // A missing carrier would add a floor to the response, which would hide weak paths.
    d_filled = taps;
    fill_gaps(d_filled,
              d_measured,
              span,
              double{ std::arg(neighbour_correlation(taps, d_stride)) } / d_stride);
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
    const auto size = static_cast<int>(d_profile.size());
    for (const auto [first, end] : d_parts) {
        for (int n = 0; n < span; n++) {
            d_to_delays.in()[position_of(lowest + n, fft_len, false)] =
                n >= first && n < end ? d_filled[n] * d_taper[n] : 0;
        }
        d_to_delays.execute();
        for (int n = 0; n < size; n++) {
            d_profile[n] += std::norm(d_to_delays.out()[position_of(n - size / 2, fft_len, false)]);
        }
    }
}

bool timing_estimator::stands_out_from_noise(float power) const
{
    // The median is below a level if more than half of the values are, so no sorting is needed.
    const size_t samples = std::min(d_profile.size(), median_samples);
    const size_t stride = d_profile.size() / samples;
    size_t below = 0;
    for (size_t n = 0; n < samples; n++) {
        below += static_cast<size_t>(noise_margin * d_profile[n * stride] < power);
    }
    return below > samples / 2;
}

int timing_estimator::window_error(const complex_band& taps)
{
    measure_delay_profile(taps);
    const auto size = static_cast<int>(d_profile.size());
    const auto strongest =
        static_cast<int>(std::max_element(d_profile.begin(), d_profile.end()) - d_profile.begin());
    const float floor = side_lobe_share * d_profile[strongest];
    d_paths.clear();
    for (int n = 1; n + 1 < size; n++) {
        const float power = d_profile[n];
        if (power > floor && power >= d_profile[n - 1] && power > d_profile[n + 1] &&
            stands_out_from_noise(power)) {
            d_paths.push_back(n);
        }
    }
    std::sort(
        d_paths.begin(), d_paths.end(), [&](int a, int b) { return d_profile[a] > d_profile[b]; });
    int first = strongest;
    int last = strongest;
    for (const int path : d_paths) {
        if (std::max(last, path) - std::min(first, path) <= d_plan.cp_len) {
            first = std::min(first, path);
            last = std::max(last, path);
        }
    }
    // Starting early by a part of the spare prefix leaves room for drift in either direction.
    const int spare = d_plan.cp_len - (last - first);
    const int first_delay = first - size / 2 + d_plan.cp_len / 2;
    // The narrow parts of a split band may hide an earlier path, so their window is centred.
    return first_delay -
           (d_parts.size() > 1 ? spare / 2 : std::min(spare / 2, d_plan.window_lead()));
}

} // namespace gr::slm::dsp
