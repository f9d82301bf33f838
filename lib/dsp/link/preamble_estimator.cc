// SPDX-License-Identifier: GPL-3.0-or-later

#include "preamble_estimator.h"

#include "echoes.h"

namespace gr::slm::dsp {

preamble_estimator::preamble_estimator(const frame_plan& plan)
    : d_plan(plan),
      d_fft_len(plan.fft_len),
      d_sent{ std::vector<sample>(d_fft_len), std::vector<sample>(d_fft_len) },
      d_received(d_sent),
      d_signatures(d_fft_len),
      d_channel(d_fft_len),
      d_to_delays(d_fft_len, fft_plan::inverse)
{
    for (int n = 0; n < d_fft_len; n++) {
        const int carrier = n - d_fft_len / 2;
        const int bin = wrap(carrier, d_fft_len);
        d_sent.first[bin] = plan.sync_words[0][n];
        d_sent.second[bin] = plan.sync_symbols() > 1 ? plan.sync_words[1][n] : 0;
        if (d_sent.first[bin] != sample(0)) {
            d_first_bins.push_back(bin);
        }
        if (std::norm(d_sent.first[bin]) + std::norm(d_sent.second[bin]) > 1e-6F) {
            d_measured.push_back(carrier);
        }
    }
    const size_t shared = std::count_if(d_first_bins.begin(), d_first_bins.end(), [&](int bin) {
        return d_sent.second[bin] != sample(0);
    });
    d_words_overlap = 2 * shared > d_first_bins.size();
    const std::vector<int> active = plan.layout.active();
    std::set_difference(active.begin(),
                        active.end(),
                        d_measured.begin(),
                        d_measured.end(),
                        std::back_inserter(d_unmeasured));
    const int span = d_measured.back() - d_measured.front() + 2;
    for (const int carrier : d_measured) {
        d_taper.push_back(
            static_cast<float>(1 - std::cos(angle_of(carrier - d_measured.front() + 1, span))));
    }
}

int64_t preamble_estimator::acquire(const sample_history& samples,
                                    const preamble_hit& hit,
                                    symbol_reader& reader)
{
    int64_t window = hit.start + d_plan.cp_len / 2;
    double offset = fractional_offset(hit.covariance);
    read_words(samples, window, offset, reader);
    offset += even_offset();
    read_words(samples, window, offset, reader);
    measure_channel();
    window = std::max(window + window_error(), hit.start - d_fft_len);

    // Once more, now that no neighbouring symbol leaks into the window.
    const half_symbol_sums halves(samples.at(window), d_fft_len / 2, d_fft_len / 2);
    offset += std::remainder(fractional_offset(halves.covariance()) - offset, 2.0);
    read_words(samples, window, offset, reader);
    measure_channel();
    fill_gaps();
    return window;
}

void preamble_estimator::read_words(const sample_history& samples,
                                    int64_t window,
                                    double offset,
                                    symbol_reader& reader)
{
    reader.tune(offset, window);
    reader.read(samples, window, d_received.first.data());
    if (d_plan.sync_symbols() > 1) {
        reader.read(samples, window + d_plan.symbol_len(), d_received.second.data());
    }
}

double preamble_estimator::fractional_offset(std::complex<double> covariance) const
{
    // On odd carriers the second half is the negative of the first.
    return std::arg(d_first_bins[0] % 2 == 0 ? covariance : -covariance) / (two_pi / 2);
}

sample preamble_estimator::signature(const word_pair& words, int bin) const
{
    // A product in which the channel cancels: across the words, or else across neighbours.
    return std::conj(words.first[bin]) *
           (d_words_overlap ? words.second[bin] : words.first[(bin + 2) % d_fft_len]);
}

int preamble_estimator::even_offset()
{
    for (int bin = 0; bin < d_fft_len; bin++) {
        d_signatures[bin] = signature(d_received, bin);
    }
    const int reach = std::min(d_fft_len / 8, 32);
    int best = 0;
    double highest = 0;
    for (int n = 0; n <= 2 * reach; n++) {
        const int offset = n % 2 == 0 ? n : -n - 1; // 0, -2, 2, ..., so a tie goes to the least
        sample sum;
        for (const int bin : d_first_bins) {
            const int moved = bin + offset + (bin + offset < 0 ? d_fft_len : 0);
            sum += d_signatures[moved < d_fft_len ? moved : moved - d_fft_len] *
                   std::conj(signature(d_sent, bin));
        }
        const double match = std::norm(std::complex<double>(sum));
        if (match > 1.001 * highest) {
            highest = match;
            best = offset;
        }
    }
    return best;
}

void preamble_estimator::measure_channel()
{
    const auto& [first, second] = d_received;
    sample advance;
    for (const int bin : d_first_bins) {
        advance +=
            std::conj(first[bin]) * second[bin] * d_sent.first[bin] * std::conj(d_sent.second[bin]);
    }
    const sample to_second = phasor(std::arg(advance));
    for (const int carrier : d_measured) {
        const int bin = position_of(carrier, d_fft_len, false);
        d_channel[bin] = (first[bin] * to_second * std::conj(d_sent.first[bin]) +
                          second[bin] * std::conj(d_sent.second[bin])) /
                         (std::norm(d_sent.first[bin]) + std::norm(d_sent.second[bin]));
    }
}

int preamble_estimator::window_error()
{
    for (size_t n = 0; n < d_measured.size(); n++) {
        const int bin = position_of(d_measured[n], d_fft_len, false);
        d_to_delays.in()[bin] = d_channel[bin] * d_taper[n];
    }
    d_to_delays.execute();
    // On every second carrier alone, the response repeats after half a symbol.
    const int range = d_measured.size() > d_first_bins.size() ? d_fft_len : d_fft_len / 2;
    const int earliest = d_plan.cp_len / 2 - range / 2;
    std::vector<sample> response(range);
    for (int n = 0, bin = wrap(earliest, d_fft_len); n < range; n++) {
        response[n] = d_to_delays.out()[bin];
        bin = bin + 1 == d_fft_len ? 0 : bin + 1;
    }
    const echo_span echoes = find_echoes(response, d_plan.cp_len);
    // Start early by a part of the spare prefix, which leaves room for drift either way.
    const int spare = d_plan.cp_len - (echoes.last - echoes.first);
    return earliest + echoes.first - std::min(spare / 2, d_plan.window_lead());
}

void preamble_estimator::fill_gaps()
{
    if (d_unmeasured.empty()) {
        return;
    }
    const auto tap = [&](int carrier) -> sample& {
        return d_channel[position_of(carrier, d_fft_len, false)];
    };
    // The mean delay turns each carrier on from the last; a straight line would cut corners.
    sample turn;
    for (size_t n = 1; n < d_measured.size(); n++) {
        if (d_measured[n] - d_measured[n - 1] == 2) {
            turn += tap(d_measured[n]) * std::conj(tap(d_measured[n - 1]));
        }
    }
    const double expected = -two_pi * d_plan.window_lead() / d_fft_len;
    const double slope = expected + std::remainder(std::arg(turn) - 2 * expected, two_pi) / 2;
    for (const int carrier : d_unmeasured) {
        const auto above = std::upper_bound(d_measured.begin(), d_measured.end(), carrier);
        const int low = above == d_measured.begin() ? *above : above[-1];
        const int high = above == d_measured.end() ? low : *above;
        const float share =
            high == low ? 0 : static_cast<float>(carrier - low) / static_cast<float>(high - low);
        tap(carrier) = (1 - share) * tap(low) * phasor(slope * (carrier - low)) +
                       share * tap(high) * phasor(slope * (carrier - high));
    }
}

} // namespace gr::slm::dsp
