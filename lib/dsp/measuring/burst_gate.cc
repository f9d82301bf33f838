// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_gate.h"

#include <algorithm>
#include <array>
#include <utility>

namespace gr::slm::dsp {

namespace {

//! A signal that hovers at the threshold is decided after this many spans, which bounds memory.
constexpr size_t most_spans_in_doubt = 64;

constexpr size_t batch = 512;

//! This stands for no evidence. With zero itself, GCC makes a branch that is hard to predict.
constexpr float least_evidence = 1e-20F;

} // namespace

burst_gate::verdict burst_gate::scan(const sample* samples, size_t count)
{
    const size_t most_in_doubt = most_spans_in_doubt * d_rule.span;
    count = std::min({ count, batch, most_in_doubt - std::min(d_in_doubt, most_in_doubt - 1) });
    std::array<float, batch> evidence;
    weigh(samples, count, evidence.data());

    // Each step is replaced by the evidence after it.
    size_t scanned = 0;
    float total = d_evidence;
    while (scanned < count && total < 1) {
        total = evidence[scanned] = std::max(total + evidence[scanned], least_evidence);
        scanned++;
    }
    size_t first_in_doubt = scanned;
    while (first_in_doubt > 0 && evidence[first_in_doubt - 1] > least_evidence) {
        first_in_doubt--;
    }
    d_in_doubt = scanned - first_in_doubt + (first_in_doubt == 0 ? d_in_doubt : 0);
    d_evidence = total;

    const bool proven = total >= 1;
    const bool given_up = !proven && d_in_doubt >= most_in_doubt;
    const size_t waiting = given_up ? 0 : d_in_doubt;
    const verdict decided = { scanned, d_waiting + scanned - waiting, d_in_burst };
    d_waiting = waiting;
    if (proven || given_up) {
        d_in_burst = d_in_burst != proven;
        d_evidence = 0;
        d_in_doubt = 0;
    }
    return decided;
}

void burst_gate::weigh(const sample* samples, size_t count, float* steps) const
{
    const double proof = (d_rule.span - 0.5) * (d_rule.threshold - d_rule.gap_power);
    const auto threshold = static_cast<float>(d_rule.threshold);
    const auto scale = static_cast<float>((d_in_burst ? -1 : 1) / proof);
    // NaN counts as this power too, and so belongs to a burst.
    const auto decisive = static_cast<float>(2 * proof + threshold);
    const sample offset = d_rule.offset;
    for (size_t n = 0; n < count; n++) {
        const sample x = samples[n] - offset;
        steps[n] = x.real() * x.real() + x.imag() * x.imag();
    }
    for (size_t n = 0; n < count; n++) {
        steps[n] = steps[n] < decisive ? steps[n] : decisive;
    }
    for (size_t n = 0; n < count; n++) {
        steps[n] = (steps[n] - threshold) * scale;
    }
}

burst_gate::verdict burst_gate::settle()
{
    d_evidence = 0;
    d_in_doubt = 0;
    return { 0, std::exchange(d_waiting, 0), d_in_burst };
}

} // namespace gr::slm::dsp
