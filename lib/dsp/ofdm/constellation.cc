// SPDX-License-Identifier: GPL-3.0-or-later

#include "constellation.h"

#include "dsp/checks.h"

#include <limits>

namespace gr::slm::dsp {

namespace {

constexpr size_t max_points = 4096;

//! Points closer than this share of the spacing count as the same.
constexpr float tolerance = 0.01F;

template <class Part>
constellation::axis axis_of(const std::vector<sample>& points, float spacing, Part part)
{
    const auto [low, high] = std::minmax_element(
        points.begin(), points.end(), [&](sample a, sample b) { return part(a) < part(b); });
    const float extent = part(*high) - part(*low);
    const float steps = std::round(extent / spacing);
    const float step = steps > 0 ? extent / steps : spacing;
    return { part(*low), step, 1 / step, steps };
}

} // namespace

constellation::constellation(std::vector<sample> points) : d_points(std::move(points))
{
    if (d_points.empty()) {
        return;
    }
    check_range<size_t>("the number of points in constellation", d_points.size(), 2, max_points);
    d_spacing = d_lowest_power = std::numeric_limits<float>::infinity();
    for (size_t a = 0; a < d_points.size(); a++) {
        check_range("the magnitude of a point of constellation", std::abs(d_points[a]), 0.0F, 1e6F);
        d_lowest_power = std::min(d_lowest_power, std::norm(d_points[a]));
        d_mean_power += std::norm(d_points[a]) / static_cast<float>(d_points.size());
        d_highest_power = std::max(d_highest_power, std::norm(d_points[a]));
        for (size_t b = 0; b < a; b++) {
            if (!(std::norm(d_points[a] - d_points[b]) > 1e-8F * d_highest_power)) {
                refuse("points {} and {} of constellation coincide; all must differ", b, a);
            }
            d_spacing = std::min(d_spacing, std::sqrt(std::norm(d_points[a] - d_points[b])));
        }
    }
    find_grid();
    find_symmetry();
}

int constellation::search(sample x) const
{
    int best = 0;
    float least = std::numeric_limits<float>::infinity();
    for (int n = 0; n < static_cast<int>(d_points.size()); n++) {
        const float distance = std::norm(x - d_points[n]);
        best = distance < least ? n : best;
        least = std::min(least, distance);
    }
    return best;
}

void constellation::find_grid()
{
    const grid cells{ axis_of(d_points, d_spacing, [](sample x) { return x.real(); }),
                      axis_of(d_points, d_spacing, [](sample x) { return x.imag(); }) };
    if ((cells.re.last_index + 1) * (cells.im.last_index + 1) !=
        static_cast<float>(d_points.size())) {
        return;
    }
    const auto is_level = [&](const axis& levels, float x) {
        const float level = levels.first + levels.step * static_cast<float>(levels.index_of(x));
        return std::abs(x - level) < tolerance * d_spacing;
    };
    d_point_in_cell.resize(d_points.size());
    for (int n = 0; n < static_cast<int>(d_points.size()); n++) {
        if (!is_level(cells.re, d_points[n].real()) || !is_level(cells.im, d_points[n].imag())) {
            return;
        }
        d_point_in_cell[cell_of(cells, d_points[n])] = n;
    }
    d_grid = cells;
}

void constellation::find_symmetry()
{
    const auto maps_onto_itself = [&](sample rotation) {
        return std::all_of(d_points.begin(), d_points.end(), [&](sample x) {
            return std::abs(x * rotation - d_points[nearest(x * rotation)]) < tolerance * d_spacing;
        });
    };
    // A rotation moves the points in cycles of one length, all but a point at the origin.
    const int moved = static_cast<int>(d_points.size()) - (d_lowest_power == 0 ? 1 : 0);
    d_symmetry = moved;
    while (d_symmetry > 1 &&
           (moved % d_symmetry != 0 || !maps_onto_itself(phasor(angle_of(1, d_symmetry))))) {
        d_symmetry--;
    }
}

} // namespace gr::slm::dsp
