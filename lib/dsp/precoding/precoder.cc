// SPDX-License-Identifier: GPL-3.0-or-later

#include "precoder.h"

#include "dsp/checks.h"

#include <algorithm>
#include <cfloat>

namespace gr::slm::dsp {

namespace {

//! No rounding takes a sample from this share of the level to above the level.
constexpr double below_level = 1 - 1e-6;

//! A frame is real if its imaginary parts hold less than this share of its energy.
constexpr float real_tolerance = 1e-10F;

//! The search's own estimate of the peak power is never this much too low. It is 2 dB.
constexpr float estimate_margin = 1.6F;

//! A rotation that gains less than the error of frame_peak, 0.05 dB, is not worth having.
constexpr float measuring_margin = 1.012F;

bool is_finite(sample x) { return std::isfinite(x.real()) && std::isfinite(x.imag()); }

const symbol_layout& checked(const symbol_layout& layout)
{
    check_range("fft_len", layout.fft_len, min_fft_len, max_fft_len);
    if (layout.cp_len < 1 || layout.cp_len > max_fft_len) {
        refuse("cp_len is {}; it must be from 1 to {}, as a receiver takes the rotation for a part "
               "of the channel only if the symbols have a cyclic prefix",
               layout.cp_len,
               max_fft_len);
    }
    return layout;
}

bool is_real(const sample* x, int count, const level& strength)
{
    float stray = 0;
    for (int n = 0; n < count && stray <= real_tolerance * strength.energy; n++) {
        stray += (x[n].imag() * strength.gain) * (x[n].imag() * strength.gain);
    }
    return stray <= real_tolerance * strength.energy;
}

//! x *= factor, also where the factor does not fit a float.
void scale_widely(sample* x, int count, double factor)
{
    const auto narrow = static_cast<float>(std::min<double>(factor, FLT_MAX));
    if (narrow < FLT_MAX && narrow > FLT_MIN) {
        scale(x, narrow, count);
        return;
    }
    std::transform(
        x, x + count, x, [&](sample s) { return sample(std::complex<double>(s) * factor); });
}

} // namespace

std::optional<double> check_peak_level(std::optional<double> level)
{
    if (level && !(*level >= 1e-30 && *level <= 1e30)) {
        refuse("level is {}; it must be a magnitude above 0 (not in dB), such as 0.95, or None",
               *level);
    }
    return level;
}

std::string
explain_fault(const frame_job& job, const symbol_layout& layout, const std::string& name)
{
    std::string reason;
    switch (job.fault) {
    case frame_fault::wrong_prefixes:
        reason = fmt::format(
            "lacks the prefixes of fft_len {}, cp_len {} and rolloff {}, and {}. "
            "Give the arguments of the cyclic prefixer, and precode its output directly",
            layout.fft_len,
            layout.cp_len,
            layout.rolloff,
            describe_frame(layout, job.samples, job.count));
        break;
    case frame_fault::not_finite:
        reason = job.level ? "holds NaN or Inf, which are sent as zeros" : "holds NaN or Inf";
        break;
    case frame_fault::cut_short:
        reason = fmt::format("was cut short after {} samples, by the next length tag or the end of "
                             "the stream. The tag must count samples",
                             job.count);
        break;
    default:
        reason = fmt::format("is longer than the limit of {} samples", max_frame_len);
    }
    return fmt::format(
        "{} {}. Such frames go out unrotated, and this is said only once.", name, reason);
}

precoder::precoder(const precoder_options& options)
    : d_layout(checked(options.layout)),
      d_parser(d_layout),
      d_search(options),
      d_prefixer(d_layout.fft_len, d_layout.cp_len, d_layout.rolloff)
{
}

void precoder::process(frame_job& job)
{
    sample* const end = job.samples + job.count;
    level strength = measure_level(job.samples, job.count);
    if (strength.energy == 0 && !std::all_of(job.samples, end, is_finite)) {
        job.fault = frame_fault::not_finite;
        if (job.level) {
            std::replace_if(
                job.samples, end, [](sample x) { return !is_finite(x); }, sample());
            strength = measure_level(job.samples, job.count);
        }
    }
    if (strength.energy == 0) {
        return;
    }
    if (job.count > max_frame_len && job.fault == frame_fault::none) {
        job.fault = frame_fault::too_long;
    }

    std::optional<float> peak;
    if (job.fault == frame_fault::none) {
        if (const auto span = d_parser.parse(job.samples, job.count, strength)) {
            peak = rotate(job, *span, strength);
        } else {
            job.fault = frame_fault::wrong_prefixes;
        }
    }
    if (job.level) {
        const float power = peak ? *peak : d_peak(job.samples, job.count, strength.gain);
        scale_widely(
            job.samples, job.count, below_level * *job.level * strength.gain / std::sqrt(power));
    }
}

//! Returns the peak power of the result after strength.gain, if it had to be measured.
std::optional<float>
precoder::rotate(const frame_job& job, const symbol_span& span, const level& strength)
{
    sample* const frame = job.samples + span.first;
    const int count = static_cast<int>(d_parser.rebuilt().size());
    const float mean_power = strength.energy / static_cast<float>(count);
    const float highest_sample = peak_power(frame, count, strength.gain);
    const double gain = std::min<double>(strength.gain / std::sqrt(double{ mean_power }), FLT_MAX);
    const phase_search::frame_facts facts{ static_cast<float>(gain),
                                           highest_sample / mean_power,
                                           is_real(frame, count, strength) };
    d_bodies.resize(static_cast<size_t>(span.symbols) * d_layout.fft_len);
    const float estimate = d_search.run(frame, span.symbols, facts, d_bodies.data());

    d_rotated.clear();
    for (int s = 0; s < span.symbols; s++) {
        d_prefixer.append(&d_bodies[static_cast<size_t>(s) * d_layout.fft_len],
                          static_cast<float>(1 / gain),
                          s == 0,
                          s == span.symbols - 1 && span.fades_out,
                          d_rotated);
    }
    // The edge with which the frame before may have faded out stays as it is.
    for (int n = 0; n < d_layout.overlap(); n++) {
        d_rotated[n] += frame[n] - d_parser.rebuilt()[n];
    }
    if (facts.is_real) {
        std::for_each(d_rotated.begin(), d_rotated.end(), [](sample& x) { x.imag(0); });
    }

    // Interpolation is dear, and the input's samples alone nearly always show that the peak fell.
    std::optional<float> peak;
    if (job.level || !(estimate * estimate_margin < facts.crest)) {
        peak = d_peak(d_rotated.data(), count, strength.gain);
        if (!(*peak * measuring_margin < highest_sample)) {
            const float before = d_peak(frame, count, strength.gain);
            if (!(*peak * measuring_margin < before)) {
                return before;
            }
        }
    }
    std::copy_n(d_rotated.begin(), count, frame);
    return peak;
}

void falling_gain::apply(sample* samples, size_t count, double level)
{
    for (sample* x = samples; x < samples + count; x++) {
        const std::complex<double> value = is_finite(*x) ? *x : sample();
        // A signal that needs lowering also needs room for the peaks between its samples.
        if (std::norm(value * d_gain) > (d_gain < 1 ? 0.5 : 1) * level * level) {
            d_gain = level / (2.5 * std::abs(value));
        }
        *x = sample(value * d_gain);
    }
}

} // namespace gr::slm::dsp
