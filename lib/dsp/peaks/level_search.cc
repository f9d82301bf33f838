// SPDX-License-Identifier: GPL-3.0-or-later

#include "level_search.h"

#include <cmath>

namespace gr::slm::dsp {

double lowest_level(double evm_db, double rms, const std::function<double(double)>& evm_db_at)
{
    const auto level_at = [rms](double db) { return rms * std::pow(10.0, db / 20); };
    const auto meets = [&](double db) { return evm_db_at(level_at(db)) <= evm_db; };

    // Low levels take long to try, so the search starts among the usual ones.
    constexpr double step_db = 4;
    constexpr double lowest_db = -40;
    double high = 2 * step_db;
    while (!meets(high)) {
        high += step_db;
    }
    while (high > lowest_db && meets(high - step_db)) {
        high -= step_db;
    }
    double low = high - step_db;
    while (high - low > 0.002) {
        const double middle = (low + high) / 2;
        (meets(middle) ? high : low) = middle;
    }
    return level_at(high);
}

} // namespace gr::slm::dsp
