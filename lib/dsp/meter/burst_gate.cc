// SPDX-License-Identifier: GPL-3.0-or-later

#include "burst_gate.h"

#include <algorithm>
#include <utility>

namespace gr::slm::dsp {

namespace {

//! A signal that hovers at the threshold is decided after this many spans, which bounds memory.
constexpr size_t most_spans_in_doubt = 64;

} // namespace

void burst_gate::set_rule(const silence_rule& rule)
{
    d_evidence *= std::min(1.0, rule.threshold / d_rule.threshold);
    d_rule = rule;
}

burst_gate::verdict burst_gate::scan(const sample* samples, size_t count)
{
    const double threshold = d_rule.threshold;
    const double proof = (d_rule.span - 0.5) * (threshold - d_rule.gap_power);
    const double sign = d_in_burst ? -1 : 1;
    const size_t most_in_doubt = most_spans_in_doubt * d_rule.span;
    const size_t waiting = d_waiting;
    const sample offset = d_rule.offset;

    // The evidence is the height of a running sum above its lowest point. Kept in that form, each
    // sample waits only for an addition. Clipping keeps one huge sample from drowning the sum.
    const double most = 2 * proof + threshold;
    double sum = d_evidence;
    double lowest = 0;
    size_t in_doubt = d_in_doubt;
    for (size_t n = 0; n < count; n++) {
        const sample x = samples[n] - offset;
        const double power = x.real() * x.real() + x.imag() * x.imag();
        sum += sign * ((power < most ? power : most) - threshold);
        in_doubt = (in_doubt + 1) * static_cast<size_t>(sum > lowest);
        lowest = std::min(lowest, sum);
        const bool proven = sum - lowest >= proof;
        if (proven || in_doubt >= most_in_doubt) {
            const verdict decided = { n + 1,
                                      waiting + n + 1 - (proven ? in_doubt : 0),
                                      d_in_burst };
            d_in_burst = d_in_burst != proven;
            d_evidence = 0;
            d_waiting = proven ? in_doubt : 0;
            d_in_doubt = 0;
            return decided;
        }
    }
    d_evidence = sum - lowest;
    d_waiting = in_doubt;
    d_in_doubt = in_doubt;
    return { count, waiting + count - in_doubt, d_in_burst };
}

burst_gate::verdict burst_gate::settle()
{
    d_evidence = 0;
    d_in_doubt = 0;
    return { 0, std::exchange(d_waiting, 0), d_in_burst };
}

} // namespace gr::slm::dsp
