// SPDX-License-Identifier: GPL-3.0-or-later

#include "level_search.h"

#include <cmath>

namespace gr::slm::dsp {

double lowest_level(double evm_db,
                    double guess,
                    double step_db,
                    int most_steps,
                    const std::function<double(double)>& evm_db_at)
{
    const auto level_at = [guess](double db) { return guess * std::pow(10.0, db / 20); };
    const auto meets = [&](double db) { return evm_db_at(level_at(db)) <= evm_db; };

    const bool guess_meets = meets(0);
    const double step = guess_meets ? -step_db : step_db;
    int steps = 1;
    while (meets(steps * step) == guess_meets) {
        if (steps++ == most_steps) {
            return level_at(most_steps * step);
        }
    }
    double low = guess_meets ? steps * step : (steps - 1) * step;
    double high = low + step_db;
    while (high - low > 0.002) {
        const double middle = (low + high) / 2;
        (meets(middle) ? high : low) = middle;
    }
    return level_at(high);
}

} // namespace gr::slm::dsp
