// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/carriers.h>
#include <gnuradio/slm/frame_format.h>
#include <gnuradio/top_block.h>

#include <numeric>
#include <random>
#include <thread>

namespace gr::slm::testing {

inline std::vector<gr_complex> random_qpsk(size_t count)
{
    std::mt19937 random(6);
    const std::vector<gr_complex> points = constellation_points(2);
    std::vector<gr_complex> values(count);
    std::generate(values.begin(), values.end(), [&] { return points[random() % 4]; });
    return values;
}

inline carrier_lists lower_carriers()
{
    std::vector<int> carriers(40);
    std::iota(carriers.begin(), carriers.end(), -20);
    return { carriers };
}

//! Runs the blocks in a row, and calls \p step until it returns true or a minute is over.
inline bool run_until(const std::vector<gr::basic_block_sptr>& chain,
                      const std::function<bool()>& step)
{
    const auto flowgraph = gr::make_top_block("test");
    for (size_t n = 1; n < chain.size(); n++) {
        flowgraph->connect(chain[n - 1], 0, chain[n], 0);
    }
    flowgraph->start();
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
    bool done = false;
    while (!done && std::chrono::steady_clock::now() < deadline) {
        done = step();
        std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    flowgraph->stop();
    flowgraph->wait();
    return done;
}

} // namespace gr::slm::testing
