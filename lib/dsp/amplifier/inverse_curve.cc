// SPDX-License-Identifier: GPL-3.0-or-later

#include "inverse_curve.h"

#include "dsp/checks.h"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/amplifier/inverse_curve.cc"
#include <hwy/foreach_target.h>

#include "dsp/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::slm::dsp::HWY_NAMESPACE {

//! Limits each sample to magnitude 1, and multiplies it by the gain for its magnitude.
void apply_gain_table(
    const sample* x, int count, const float* gain_re, const float* gain_im, int steps, sample* out)
{
    const hn::RebindToSigned<tag_of<max_lanes>> integers;
    const vec one = splat(1.0F);
    for (int n = 0; n < count; n += lanes) {
        const cvec value = load_some(x + n, count - n);
        const vec magnitude = hn::Sqrt(squared_magnitude(value));
        const vec position = hn::Min(magnitude, one) * splat(static_cast<float>(steps));
        const auto step = hn::ConvertTo(integers, position);
        const cvec below(hn::GatherIndex(tag, gain_re, step), hn::GatherIndex(tag, gain_im, step));
        const cvec above(hn::GatherIndex(tag, gain_re + 1, step),
                         hn::GatherIndex(tag, gain_im + 1, step));
        const cvec gain =
            add_scaled(below, minus(above, below), position - hn::ConvertTo(tag, step));
        store_some(mul(scaled(value, one / hn::Max(magnitude, one)), gain), out + n, count - n);
    }
}

} // namespace gr::slm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::dsp {

HWY_EXPORT(apply_gain_table);

namespace amplifier {
namespace {

//! The gain is interpolated between this many magnitudes, which lie 0.004 dB apart at the top.
constexpr int gain_steps = 2048;

//! The highest drive is lowered by this much, so that rounding cannot take a sample beyond it.
constexpr double rounding_margin_db = 1e-5;

//! Far beyond any level in dB or dBm, and small enough for every gain to fit into a float.
constexpr double most_db = 300;

struct curve_point {
    double input_db;
    double output_db;
    double phase_deg;
};

curve_point between(const curve_point& a, const curve_point& b, double share)
{
    return { a.input_db + share * (b.input_db - a.input_db),
             a.output_db + share * (b.output_db - a.output_db),
             a.phase_deg + share * (b.phase_deg - a.phase_deg) };
}

//! The rows by rising input, with the phase unwrapped and counted from the first.
std::vector<curve_point> checked_rows(const std::vector<double>& input_db,
                                      const std::vector<double>& output_db,
                                      const std::vector<double>& phase_deg)
{
    const size_t count = input_db.size();
    if (count < 2) {
        refuse("input_db has {} values; the table needs at least 2 rows", count);
    }
    if (output_db.size() != count) {
        refuse("output_db has {} values; it must have the {} of input_db", output_db.size(), count);
    }
    if (!phase_deg.empty() && phase_deg.size() != count) {
        refuse("phase_deg has {} values; it must have the {} of input_db, or none",
               phase_deg.size(),
               count);
    }
    std::vector<curve_point> rows;
    for (size_t n = 0; n < count; n++) {
        const double phase = phase_deg.empty() ? 0 : phase_deg[n];
        if (!std::isfinite(phase)) {
            refuse("phase_deg[{}] is {}; it must be a finite number of degrees", n, phase);
        }
        rows.push_back(
            { check_range(fmt::format("input_db[{}]", n), input_db[n], -most_db, most_db),
              check_range(fmt::format("output_db[{}]", n), output_db[n], -most_db, most_db),
              std::remainder(phase, 360) });
    }
    std::sort(rows.begin(), rows.end(), [](const curve_point& a, const curve_point& b) {
        return a.input_db < b.input_db;
    });
    double previous_phase = std::exchange(rows[0].phase_deg, 0);
    for (size_t n = 1; n < count; n++) {
        if (rows[n].input_db == rows[n - 1].input_db) {
            refuse("input_db holds {} twice; each row needs an input of its own", rows[n].input_db);
        }
        const double change = std::remainder(rows[n].phase_deg - previous_phase, 360);
        previous_phase = std::exchange(rows[n].phase_deg, rows[n - 1].phase_deg + change);
    }
    return rows;
}

//! Ends the curve at its highest output within full scale.
void cut_at_highest_output(std::vector<curve_point>& rows, double full_scale_db)
{
    if (!(full_scale_db > rows[0].input_db && full_scale_db <= most_db)) {
        refuse("full_scale_db is {}; it must be the table's input for a sample of magnitude 1, "
               "and the table has inputs from {} to {}",
               full_scale_db,
               rows.front().input_db,
               rows.back().input_db);
    }
    const auto beyond = std::find_if(rows.begin(), rows.end(), [&](const curve_point& row) {
        return row.input_db > full_scale_db;
    });
    if (beyond != rows.end()) {
        const curve_point& last = beyond[-1];
        *beyond = between(
            last, *beyond, (full_scale_db - last.input_db) / (beyond->input_db - last.input_db));
        rows.erase(beyond + 1, rows.end());
    }
    const auto highest =
        std::max_element(rows.begin(), rows.end(), [](const curve_point& a, const curve_point& b) {
            return a.output_db < b.output_db;
        });
    if (highest == rows.begin()) {
        refuse("output_db never rises above its first value, {}; it must be the amplifier's "
               "output level, not its gain",
               highest->output_db);
    }
    rows.erase(highest + 1, rows.end());
}

} // namespace

inverse_curve::inverse_curve(const std::vector<double>& input_db,
                             const std::vector<double>& output_db,
                             const std::vector<double>& phase_deg,
                             double full_scale_db)
    : d_gain_re(gain_steps + 2), d_gain_im(gain_steps + 2)
{
    std::vector<curve_point> rows = checked_rows(input_db, output_db, phase_deg);
    cut_at_highest_output(rows, full_scale_db);
    const curve_point top = rows.back();
    auto above = rows.cbegin();
    for (int step = 0; step < gain_steps + 2; step++) {
        const double magnitude = std::clamp(step, 1, gain_steps) / static_cast<double>(gain_steps);
        const double wanted_db = top.output_db + 20 * std::log10(magnitude);
        while (above->output_db < wanted_db) {
            ++above;
        }
        curve_point drive = { above->input_db + wanted_db - above->output_db, wanted_db, 0 };
        if (above != rows.cbegin()) {
            const curve_point& below = above[-1];
            drive = between(below,
                            *above,
                            (wanted_db - below.output_db) / (above->output_db - below.output_db));
        }
        const double drive_db =
            std::min(drive.input_db, top.input_db - rounding_margin_db) - full_scale_db;
        const std::complex<double> gain =
            std::polar(std::sqrt(from_db(drive_db)) / magnitude, -drive.phase_deg / 360 * two_pi);
        d_gain_re[step] = static_cast<float>(gain.real());
        d_gain_im[step] = static_cast<float>(gain.imag());
    }
}

void inverse_curve::apply(const sample* x, int count, sample* out) const
{
    HWY_DYNAMIC_DISPATCH(apply_gain_table)
    (x, count, d_gain_re.data(), d_gain_im.data(), gain_steps, out);
}

} // namespace amplifier
} // namespace gr::slm::dsp
#endif
