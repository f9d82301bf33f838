// SPDX-License-Identifier: GPL-3.0-or-later

#include "smoother_bank.h"

namespace gr::slm::dsp {

namespace {

//! Filters are designed for these SNRs. A higher one distorts less and removes less noise.
constexpr std::array<double, 4> design_snrs_db{ 8, 18, 28, 40 };

//! The largest distance of a path from the mean delay, as a share of the FFT length.
constexpr std::array<double, 4> narrow_spreads{ 0.008, 0.03, 0.06, 0.1 };

//! The widest filter reaches this many samples beyond the prefix, which allows for timing errors.
constexpr double prefix_margin = 1.5;

} // namespace

smoother_bank::smoother_bank(const frame_plan& plan)
    : d_active_count(static_cast<float>(plan.layout.active().size())),
      d_centred(plan.layout.span()),
      d_trial(plan.layout.span()),
      d_best(plan.layout.span())
{
    const real_band active = plan.layout.active_mask();
    const double widest_spread = (plan.cp_len / 2.0 + prefix_margin) / plan.fft_len;
    for (const double snr_db : design_snrs_db) {
        std::vector<delay_smoother>& filters = d_filters.emplace_back();
        for (const double spread : narrow_spreads) {
            if (spread < widest_spread) {
                filters.emplace_back(active, spread, from_db(snr_db));
            }
        }
        filters.emplace_back(active, widest_spread, from_db(snr_db));
    }
}

const std::vector<delay_smoother>& smoother_bank::filters_for(float snr) const
{
    const float snr_db = to_db(snr);
    size_t n = 0;
    while (n + 1 < design_snrs_db.size() &&
           snr_db > (design_snrs_db[n] + design_snrs_db[n + 1]) / 2) {
        n++;
    }
    return d_filters[n];
}

float smoother_bank::smooth(complex_band& taps, float noise)
{
    // The narrow filters are centred on the mean delay, which rotates each carrier from the last.
    const float slope = std::arg(neighbour_correlation(taps));
    rotate_band(taps, { 0, -slope }, d_centred);

    const std::vector<delay_smoother>& filters = filters_for(1 / noise);
    const delay_smoother* chosen = nullptr;
    float least_risk = 2 * noise * d_active_count;
    for (const delay_smoother& filter : filters) {
        const complex_band& in = &filter == &filters.back() ? taps : d_centred;
        filter.apply(in, d_trial);
        const float risk = squared_distance(in, d_trial) + 2 * noise * filter.trace();
        if (risk < least_risk) {
            least_risk = risk;
            chosen = &filter;
            std::swap(d_best, d_trial);
        }
    }
    if (chosen == nullptr) {
        return 1;
    }
    rotate_band(d_best, { 0, chosen == &filters.back() ? 0 : slope }, taps);
    return filters.back().trace() / chosen->trace();
}

} // namespace gr::slm::dsp
