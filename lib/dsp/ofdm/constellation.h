// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <algorithm>
#include <optional>
#include <vector>

namespace gr::slm::dsp {

//! The values that a data carrier can take, and what a slicer needs to know of them.
class constellation
{
public:
    //! Evenly spaced levels along the real or the imaginary axis.
    struct axis {
        float first;
        float step;
        float inverse_step;
        float last_index;

        //! The nearest level, and some level for NaN.
        int index_of(float x) const
        {
            // Clamped as an integer, which needs no branch.
            const long index = std::lrint((x - first) * inverse_step);
            return static_cast<int>(std::min(std::max(index, 0L), static_cast<long>(last_index)));
        }
    };

    //! A rectangle of points, which is sliced without a search.
    struct grid {
        axis re;
        axis im;
    };

    //! No points means that the data is unknown. Refuses points that coincide.
    explicit constellation(std::vector<sample> points = {});

    bool empty() const { return d_points.empty(); }
    const std::vector<sample>& points() const { return d_points; }
    const std::optional<grid>& as_grid() const { return d_grid; }

    //! The order of rotational symmetry, such as 4 for square QAM.
    int symmetry() const { return d_symmetry; }

    //! The smallest distance between two points.
    float spacing() const { return d_spacing; }

    float lowest_power() const { return d_lowest_power; }
    float mean_power() const { return d_mean_power; }
    float highest_power() const { return d_highest_power; }

    //! The index of the point nearest to \p x.
    int nearest(sample x) const
    {
        return d_grid ? d_point_in_cell[cell_of(*d_grid, x)] : search(x);
    }

private:
    static int cell_of(const grid& cells, sample x)
    {
        return cells.im.index_of(x.imag()) * (static_cast<int>(cells.re.last_index) + 1) +
               cells.re.index_of(x.real());
    }

    int search(sample x) const;
    void find_grid();
    void find_symmetry();

    std::vector<sample> d_points;
    std::optional<grid> d_grid;
    std::vector<int> d_point_in_cell;
    int d_symmetry = 1;
    float d_spacing = 0;
    float d_lowest_power = 0;
    float d_mean_power = 0;
    float d_highest_power = 0;
};

} // namespace gr::slm::dsp
