// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_parser.h"

#include <array>

/*!
 * \file
 * The ringing around the boundary between two symbols, which an inverse FFT does not show.
 *
 * An inverse FFT interpolates a symbol as if it were periodic. Let a(t) and b(t) be the periodic
 * signals before and after the boundary, and d = b - a. The frame's samples are a[n] + u[n] d[n],
 * where u rises from 0 to 1, so between them the frame is
 *
 *     x(t) = a(t) + sum over n of u[n] d[n] sinc(t - n).
 *
 * The ringing is what x(t) adds to a(t) before the boundary, and to b(t) after it. Time counts from
 * the middle of the overlap, rounded down.
 */

namespace gr::slm::dsp {

//! The points on either side of a boundary at which the ringing is counted.
constexpr int edge_points = 8;

//! So many of them have a filter. Further out, the ringing alternates and falls with the distance.
constexpr int near_points = 2;

//! A filter takes d at this many points on either side.
constexpr int edge_reach = 5;

//! A frame that follows without a gap rings into a frame's outermost points. The search sees those
//! points larger by these factors, and so leaves them room below the peak.
constexpr std::array<float, edge_points> end_gains{ 1.35F, 1.18F, 1.1F,  1.06F,
                                                    1.04F, 1.02F, 1.01F, 1 };

using edge_taps = std::array<float, size_t{ 2 } * edge_reach>;

//! Point i lies i samples further from the boundary than the nearest one.
struct edge_side {
    //! They have the least squared error for a flat spectrum.
    std::array<edge_taps, near_points> taps;

    //! The factor on the point's own filter, or on the last one.
    std::array<float, edge_points> decay;
};

struct edge_model {
    edge_side before;
    edge_side after;
};

//! The model for the points that lie \p offset after the samples.
edge_model model_edge(const symbol_layout& layout, double offset);

} // namespace gr::slm::dsp
