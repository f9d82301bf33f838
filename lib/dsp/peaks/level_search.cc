// SPDX-License-Identifier: GPL-3.0-or-later

#include "level_search.h"

#include <algorithm>
#include <cmath>

namespace gr::slm::dsp {

double lowest_level(const std::function<double(double)>& figure_at,
                    double limit,
                    double guess,
                    double step_db,
                    double reach_db,
                    double slack)
{
    const auto level_at = [guess](double db) { return guess * std::pow(10.0, db / 20); };
    double low = -HUGE_VAL;
    double high = HUGE_VAL;
    for (double db = 0; high - low > 0.002;) {
        const double figure = figure_at(level_at(db));
        (figure <= limit ? high : low) = db;
        const bool passed = std::isfinite(high - low);
        if ((figure <= limit && figure > limit - slack) || (!passed && std::abs(db) >= reach_db)) {
            return level_at(db);
        }
        const double further = std::min(std::max(2 * std::abs(db), step_db), reach_db);
        db = passed ? (low + high) / 2 : (figure <= limit ? -further : further);
    }
    return level_at(high);
}

} // namespace gr::slm::dsp
