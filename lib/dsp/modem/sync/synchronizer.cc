// SPDX-License-Identifier: GPL-3.0-or-later

#include "synchronizer.h"

#include "gain_estimator.h"

namespace gr::slm::dsp {

namespace {

//! The carriers on either side of the DC offset that its estimate rests on.
constexpr int dc_reach = 3;

//! An estimate of the DC offset is used only if its power is this multiple of its variance.
constexpr double dc_significance = 6;

//! The preamble's own mean is at most about this multiple of what random samples would give.
constexpr double preamble_mean_factor = 4;

//! Sums over the words on one carrier near the DC offset.
struct carrier_sums {
    std::complex<double> product; //!< of the residual and the conjugate pattern
    double pattern_energy;
    double residual_energy;
};

using dc_evidence = std::array<carrier_sums, 2 * dc_reach + 1>;

/*!
 * The multiple of the pattern that best explains the residuals, by reweighted least squares. A
 * carrier that the fit leaves with more than noise holds a tone, and counts for less in the next
 * round. \p variance is that of the prior, and afterwards that of the result.
 */
std::complex<double> fit_dc(const dc_evidence& evidence, double noise, int words, double& variance)
{
    constexpr int rounds = 4;
    const double prior_precision = 1 / variance;
    std::complex<double> dc;
    for (int round = 0; round < rounds; round++) {
        std::complex<double> score;
        double information = prior_precision;
        for (const carrier_sums& sums : evidence) {
            const double left = sums.residual_energy - 2 * (sums.product * std::conj(dc)).real() +
                                std::norm(dc) * sums.pattern_energy;
            const double precision = 1 / (round == 0 ? noise : std::max(noise, left / (2 * words)));
            score += sums.product * precision;
            information += sums.pattern_energy * precision;
        }
        variance = 1 / information;
        dc = score * variance;
    }
    return dc;
}

} // namespace

synchronizer::synchronizer(const frame_plan& plan, frame_kind format, smoother_bank& smoothers)
    : d_plan(plan),
      d_channel(plan, format, smoothers),
      d_motion(plan, format, smoothers),
      d_cfo(plan, format),
      d_timing(plan, d_channel.measured()),
      d_state(plan.layout.active_mask()),
      d_levels(plan.preamble_symbols(format)),
      d_rates(d_levels),
      d_sent(plan.preambles[format]),
      d_words(d_sent),
      d_dc_words(d_words),
      d_dc_taps(plan.layout.span()),
      d_weights(plan.fft_len)
{
}

std::optional<int64_t>
synchronizer::acquire(const sample_history& samples, const preamble_hit& hit, symbol_reader& reader)
{
    // The hit gives the timing roughly, and the carrier offset up to an even number of carriers.
    d_window = hit.start + d_plan.cp_len / 2;
    if (!measure_level(samples, reader)) {
        return std::nullopt;
    }
    read_words(samples, hit.fractional_cfo, reader);
    if (const int shift = d_cfo.integer_cfo(d_words); shift != 0) {
        read_words(samples, hit.fractional_cfo + shift, reader);
    }
    double offset =
        reader.offset() + (d_cfo.has_word_pairs() ? d_cfo.fine_cfo(d_words, nullptr) : 0);

    // The impulse response shows the exact timing.
    place_window(hit);

    // Now that no neighbouring symbol leaks into the windows, the gain and the offset can be
    // measured exactly.
    read_words(samples, offset, reader);
    weigh_carriers();
    const half_symbol_sums halves = compare_halves(samples, reader.dc());
    if (measure_gain(d_sent, d_words, d_weights, d_levels)) {
        measure_gain_rates(halves);
        read_words(samples, offset, reader);
        weigh_carriers();
    }
    // The sign of the second half depends on the word, so its phase is known modulo one carrier.
    offset += d_cfo.has_word_pairs()
                  ? d_cfo.fine_cfo(d_words, d_weights.data())
                  : std::remainder(std::arg(halves.covariance) / (two_pi / 2) - offset, 1.0);
    read_words(samples, offset, reader);

    // What was left of the DC offset may have hidden a weak path.
    refine_dc(reader);
    if (place_window(hit)) {
        read_words(samples, offset, reader);
    }
    d_channel.measure(d_words, d_state);
    d_motion.estimate(d_words, d_state);
    d_channel.refine(d_state);
    d_state.level_rate = d_rates.back();
    return d_window;
}

bool synchronizer::measure_level(const sample_history& samples, symbol_reader& reader)
{
    const int count = static_cast<int>(d_words.size() - 1) * d_plan.symbol_len() + d_plan.fft_len;
    const sample* first = samples.at(d_window);
    std::complex<double> sum;
    double energy = 0;
    for (const sample* x = first; x < first + count; x++) {
        sum += *x;
        energy += std::norm(std::complex<double>(*x));
    }
    const std::complex<double> mean = sum / static_cast<double>(count);
    const double power = energy / count - std::norm(mean);
    if (!(power > 1e-40 && power > 1e-10 * std::norm(mean))) {
        return false;
    }
    // This gain brings the carriers, with their noise, to a mean power of about 1.
    d_gain = static_cast<float>(std::sqrt(d_plan.layout.mean_energy() / power) / d_plan.fft_len);
    std::fill(d_levels.begin(), d_levels.end(), 0);
    d_rates = d_levels;
    reader.set_dc(sample(mean));
    const double oversampling = d_plan.fft_len / static_cast<double>(d_plan.layout.active().size());
    d_dc_variance = preamble_mean_factor * oversampling * power / count;
    return true;
}

void synchronizer::measure_gain_rates(const half_symbol_sums& first_word)
{
    const auto last = static_cast<int>(d_levels.size()) - 1;
    for (int w = 1; w <= last; w++) {
        const int after = std::min(w + 1, last);
        d_rates[w] = (d_levels[after] - d_levels[w - 1]) / (after - w + 1);
    }
    // A fast attack ends within the first word, and then the second must not get its share of the
    // change. The mean of the two rates equals the change between the words.
    d_rates[0] = std::log(first_word.late_energy / first_word.early_energy) * d_plan.symbol_len() /
                 d_plan.fft_len;
    d_rates[1] = std::clamp(2 * (d_levels[1] - d_levels[0]) - d_rates[0],
                            std::min(d_rates[1], 0.0),
                            std::max(d_rates[1], 0.0));
}

void synchronizer::tune_to_word(int w, double offset, symbol_reader& reader) const
{
    const auto gain = static_cast<float>(d_gain * std::exp(-d_levels[w]));
    reader.tune(offset, d_window + d_plan.fft_len / 2, gain, d_rates[w]);
}

void synchronizer::read_words(const sample_history& samples, double offset, symbol_reader& reader)
{
    for (int w = 0; w < static_cast<int>(d_words.size()); w++) {
        tune_to_word(w, offset, reader);
        reader.read(samples, d_window + int64_t{ w } * d_plan.symbol_len(), d_words[w].data());
    }
}

bool synchronizer::place_window(const preamble_hit& hit)
{
    const int64_t before = d_window;
    d_channel.fit(d_words, d_state.taps);
    d_window = std::clamp(d_window + d_timing.window_error(d_state.taps),
                          hit.start - d_plan.fft_len,
                          hit.start + d_plan.cp_len + d_plan.fft_len / 2);
    return d_window != before;
}

void synchronizer::weigh_carriers()
{
    d_channel.measure(d_words, d_state);
    const int first = d_plan.layout.lowest() + d_plan.fft_len / 2;
    for (int n = 0; n < d_plan.layout.span(); n++) {
        d_weights[first + n] = d_state.noise.precisions()[n];
    }
}

synchronizer::half_symbol_sums synchronizer::compare_halves(const sample_history& samples,
                                                            sample dc) const
{
    const int half = d_plan.fft_len / 2;
    const sample* window = samples.at(d_window);
    half_symbol_sums sums{ 0, 1e-60, 1e-60 };
    for (int n = 0; n < half; n++) {
        const std::complex<double> early = window[n] - dc;
        const std::complex<double> late = window[n + half] - dc;
        sums.covariance += std::conj(early) * late;
        sums.early_energy += std::norm(early);
        sums.late_energy += std::norm(late);
    }
    return sums;
}

void synchronizer::refine_dc(symbol_reader& reader)
{
    // A DC offset adds a known pattern to the words. The part of that pattern which no channel
    // within the cyclic prefix could produce shows how large the offset is.
    const auto words = static_cast<int>(d_words.size());
    for (int w = 0; w < words; w++) {
        tune_to_word(w, reader.offset(), reader);
        const sample rotation = reader.rotation_at(d_window + int64_t{ w } * d_plan.symbol_len());
        std::transform(reader.dc_pattern().begin(),
                       reader.dc_pattern().end(),
                       d_dc_words[w].begin(),
                       [rotation](sample x) { return x * rotation; });
    }
    d_channel.fit_smoothly(d_words, d_state.taps);
    d_channel.fit_smoothly(d_dc_words, d_dc_taps);
    dc_evidence evidence{};
    for (int n = -dc_reach; n <= dc_reach; n++) {
        const int position = reader.near_dc(n);
        carrier_sums& sums = evidence[n + dc_reach];
        for (int w = 0; w < words; w++) {
            const std::complex<double> pattern =
                d_dc_words[w][position] - d_channel.expected(d_dc_taps, w, position);
            const std::complex<double> residual =
                d_words[w][position] - d_channel.expected(d_state.taps, w, position);
            sums.product += residual * std::conj(pattern);
            sums.pattern_energy += std::norm(pattern);
            sums.residual_energy += std::norm(residual);
        }
    }
    std::complex<double> dc = reader.dc();
    dc += fit_dc(evidence, d_state.noise.floor(), words, d_dc_variance);
    if (std::norm(dc) < dc_significance * d_dc_variance) {
        dc = 0;
    }
    const sample change = sample(dc) - reader.dc();
    reader.set_dc(sample(dc));
    for (int w = 0; w < words; w++) {
        for (int n = 0; n < d_plan.fft_len; n++) {
            d_words[w][n] -= change * d_dc_words[w][n];
        }
    }
}

} // namespace gr::slm::dsp
