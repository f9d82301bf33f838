// SPDX-License-Identifier: GPL-3.0-or-later

#include "cfo_estimator.h"

#include "dsp/vector_ops.h"

namespace gr::slm::dsp {

namespace {

//! Products are limited to this multiple of their mean, so that a tone cannot outvote the rest.
constexpr float product_limit = 2.5F;

bool share_carriers(const std::vector<sample>& a, const std::vector<sample>& b)
{
    int used = 0;
    int shared = 0;
    for (size_t n = 0; n < a.size(); n++) {
        used += a[n] != sample(0) ? 1 : 0;
        shared += a[n] != sample(0) && b[n] != sample(0) ? 1 : 0;
    }
    return 2 * shared > used;
}

} // namespace

cfo_estimator::cfo_estimator(const frame_plan& plan, frame_kind format)
    : d_fft_len(plan.fft_len),
      d_radians_per_symbol(two_pi * plan.symbol_len() / plan.fft_len),
      d_matches(d_fft_len),
      d_forward(d_fft_len, fft_plan::forward),
      d_inverse(d_fft_len, fft_plan::inverse)
{
    const value_lists& sent = plan.preambles[format];
    if (format == format2) {
        add_pair(sent, 1, 2, 0);
        add_pair(sent, 0, 3, 0);
    } else if (sent.size() > 1 && share_carriers(sent[0], sent[1])) {
        add_pair(sent, 0, 1, 0);
    } else {
        add_pair(sent, 0, 0, 2);
    }
}

void cfo_estimator::add_pair(const value_lists& sent, int first, int second, int shift)
{
    word_pair pair{ first, second, shift, {}, {}, {} };
    multiply_words(sent, pair);
    d_forward.execute();
    for (int n = 0; n < d_fft_len; n++) {
        if (d_forward.in()[n] != sample(0)) {
            pair.positions.push_back(n);
            pair.expected.push_back(std::conj(d_forward.in()[n]));
        }
        pair.spectrum.push_back(std::conj(d_forward.out()[n]) / static_cast<float>(d_fft_len));
    }
    d_pairs.push_back(std::move(pair));
}

void cfo_estimator::multiply_words(const value_lists& words, const word_pair& pair)
{
    const sample* first = words[pair.first].data();
    const sample* second = words[pair.second].data();
    sample* products = d_forward.in();
    const int unwrapped = d_fft_len - pair.shift;
    for (int n = 0; n < unwrapped; n++) {
        products[n] = std::conj(first[n]) * second[n + pair.shift];
    }
    for (int n = unwrapped; n < d_fft_len; n++) {
        products[n] = std::conj(first[n]) * second[n - unwrapped];
    }
}

void cfo_estimator::limit_products(size_t carriers)
{
    sample* products = d_forward.in();
    float sum = 0;
    for (int n = 0; n < d_fft_len; n++) {
        sum += std::sqrt(std::norm(products[n]));
    }
    const float limit = product_limit * sum / static_cast<float>(std::max<size_t>(carriers, 1));
    for (int n = 0; n < d_fft_len; n++) {
        if (std::norm(products[n]) > limit * limit) {
            products[n] *= limit / std::sqrt(std::norm(products[n]));
        }
    }
}

int cfo_estimator::integer_cfo(const value_lists& words)
{
    std::fill(d_matches.begin(), d_matches.end(), 0);
    for (const word_pair& pair : d_pairs) {
        // The circular correlation with the known product, for all shifts at once.
        multiply_words(words, pair);
        limit_products(pair.positions.size());
        d_forward.execute();
        multiply(d_forward.out(), pair.spectrum.data(), d_inverse.in(), d_fft_len);
        d_inverse.execute();
        for (int n = 0; n < d_fft_len; n++) {
            d_matches[n] += std::norm(d_inverse.out()[n]);
        }
    }
    int best = 0;
    for (int shift = 2; shift < d_fft_len; shift += 2) {
        best = d_matches[shift] > d_matches[best] ? shift : best;
    }
    return signed_carrier(best, d_fft_len);
}

double cfo_estimator::fine_cfo(const value_lists& words, const float* weights)
{
    // A pair that lies further apart measures more exactly, and the pairs before it say how many
    // whole revolutions it has made.
    double radians_per_symbol = 0;
    double total_weight = 0;
    for (const word_pair& pair : d_pairs) {
        multiply_words(words, pair);
        if (weights == nullptr) {
            limit_products(pair.positions.size());
        }
        sample sum;
        for (size_t n = 0; n < pair.positions.size(); n++) {
            const int position = pair.positions[n];
            sum += d_forward.in()[position] * pair.expected[n] *
                   (weights != nullptr ? weights[position] : 1);
        }
        const int symbols = pair.second - pair.first;
        total_weight += symbols * symbols;
        radians_per_symbol += std::remainder(std::arg(sum) - radians_per_symbol * symbols, two_pi) *
                              symbols / total_weight;
    }
    return radians_per_symbol / d_radians_per_symbol;
}

} // namespace gr::slm::dsp
