// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_peak.h"
#include "phase_search.h"

namespace gr::slm::dsp {

//! The most samples in a frame that is precoded. It takes about 70 bytes for each, on each thread.
constexpr int max_frame_len = 1 << 22;

//! Why samples go out unrotated.
enum class frame_fault { none, wrong_prefixes, not_finite, cut_short, too_long };

//! Refuses a level that is no positive magnitude.
std::optional<double> check_peak_level(std::optional<double> level);

//! A frame that is processed in place.
struct frame_job {
    sample* samples = nullptr;
    int count = 0;
    std::optional<double> level;

    //! A frame that comes with a fault is only scaled. Otherwise this is the result.
    frame_fault fault = frame_fault::none;
};

//! The warning for a frame with a fault, which \p name calls something like "row 3".
std::string
explain_fault(const frame_job& job, const symbol_layout& layout, const std::string& name);

//! Rotates the carriers of one frame after another, and scales each to its level.
class precoder
{
public:
    explicit precoder(const precoder_options& options);

    void process(frame_job& job);

private:
    std::optional<float>
    rotate(const frame_job& job, const symbol_span& span, const level& strength);

    symbol_layout d_layout;
    frame_parser d_parser;
    phase_search d_search;
    prefixer d_prefixer;
    frame_peak d_peak;
    std::vector<sample> d_bodies;
    std::vector<sample> d_rotated;
};

/*!
 * Holds samples that cannot be awaited as a frame to a level, with a gain that starts at 1 and only
 * falls. Unlike clipping, that leaves a link intact once the gain has settled.
 */
class falling_gain
{
public:
    void reset() { d_gain = 1; }

    //! Samples that are NaN or Inf become zero.
    void apply(sample* samples, size_t count, double level);

private:
    double d_gain = 1;
};

} // namespace gr::slm::dsp
