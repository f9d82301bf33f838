// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/slm/engine/symbol_modulator.h"
#include "dsp/slm/tables/schemes.h"

#include <fmt/format.h>

using namespace reference;

namespace {

using shifts = std::vector<int32_t>;

//! The search from its description, with one inverse DFT for each shift of each subblock.
class plain_search
{
public:
    plain_search(const candidate_table& table,
                 const std::vector<sample>& symbol,
                 int oversample,
                 bool shift)
        : d_subblocks(table.subblocks()), d_powers(table.subblocks())
    {
        const int size = table.fft_len();
        std::vector<sample> fixed(size);
        for (int m = 0; m < table.subblocks(); m++) {
            std::vector<sample> alone(size);
            for (int bin = m; bin < size; bin += table.subblocks()) {
                const int position = shift ? (bin + size / 2) % size : bin;
                (table.is_fixed(bin) ? fixed : alone)[position] = symbol[position];
                d_powers[m] += std::norm(alone[position]);
                d_power += std::norm(symbol[position]);
            }
            for (int u = 0; u < table.num_candidates(); u++) {
                d_subblocks[m].push_back(candidate(table, u, alone, oversample, shift));
            }
        }
        d_fixed = candidate(table, 0, fixed, oversample, shift);
    }

    reference::signal samples(const shifts& chosen, size_t left_out = SIZE_MAX) const
    {
        reference::signal sum = d_fixed;
        for (size_t m = 0; m < chosen.size(); m++) {
            for (size_t n = 0; m != left_out && n < sum.size(); n++) {
                sum[n] += d_subblocks[m][chosen[m]][n];
            }
        }
        return sum;
    }

    shifts run(int active, int passes, double target_papr) const
    {
        shifts current(d_subblocks.size());
        shifts best = current;
        for (size_t step = 1; step <= passes * current.size(); step++) {
            const double lowest = papr(samples(best));
            if (lowest <= target_papr) {
                break;
            }
            improve(current, step % current.size(), active);
            best = papr(samples(current)) * 1.001 < lowest ? current : best;
        }
        return best;
    }

private:
    void improve(shifts& current, size_t m, int active) const
    {
        const reference::signal rest = samples(current, m);
        const double high = 2.1 * std::sqrt(d_power) - 1.7 * std::sqrt(d_powers[m]);
        std::vector<double> costs(active);
        for (size_t n = 0; n < rest.size(); n++) {
            for (int u = 0; std::abs(rest[n]) > high && u < active; u++) {
                costs[u] += std::pow(std::norm(rest[n] + d_subblocks[m][u][n]), 8);
            }
        }
        const auto cheapest = std::min_element(costs.begin(), costs.end());
        if (*cheapest < costs[current[m]]) {
            current[m] = static_cast<int32_t>(cheapest - costs.begin());
        }
    }

    std::vector<std::vector<reference::signal>> d_subblocks; //!< by subblock and shift
    reference::signal d_fixed;
    std::vector<double> d_powers;
    double d_power = 0;
};

void check(const candidate_table& table, int active, const engine_options& options)
{
    const int size = table.fft_len();
    const std::string name =
        fmt::format("N {} U {} M {}", size, table.num_candidates(), table.subblocks());
    splitmix random(size);
    for (int trial = 0; trial < 3; trial++) {
        std::vector<sample> symbol(size);
        for (int k = 0; k < size; k++) {
            // The last trial has empty subblocks.
            symbol[k] = trial == 2 && k % 4 == 1 ? 0 : gaussian(random, 1);
        }
        const plain_search plain(table, symbol, options.format.oversample, options.shift);
        const shifts wanted = plain.run(active, options.passes, options.target_papr().value_or(0));
        const reference::signal best = plain.samples(wanted);
        on_every_target([&] {
            std::vector<sample> out(options.format.samples(size));
            shifts found(table.subblocks(), -1);
            choice chosen;
            symbol_modulator::make(table, options)
                ->modulate({ symbol.data(), 1, active, out.data(), &chosen, 0, found.data() });
            CPPUNIT_ASSERT_MESSAGE(name, found == wanted);
            CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(name, papr(best), chosen.papr, 1e-4);
            const int step = static_cast<int>(best.size() / out.size());
            CPPUNIT_ASSERT_MESSAGE(name, largest_error(out.data(), best, step) < 1e-5 * peak(best));
        });
    }
}

} // namespace

class shift_descent_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(shift_descent_test);
    CPPUNIT_TEST(usual_shapes);
    CPPUNIT_TEST(rows_that_do_not_fill_vectors);
    CPPUNIT_TEST(fewer_shifts_and_a_target);
    CPPUNIT_TEST(fixed_carriers);
    CPPUNIT_TEST_SUITE_END();

    void usual_shapes()
    {
        check(per_subblock_table(256, 16, 2), 16, { 4, true, {} });
        check(per_subblock_table(512, 8, 4), 8, { 2, false, {}, true, 1 });
        check(per_subblock_table(128, 64, 1), 64, { { 2, true }, true, {}, true, 9 });
    }

    void rows_that_do_not_fill_vectors()
    {
        check(per_subblock_table(600, 19, 3), 19, { 1, true, {} });
        check(per_subblock_table(10, 5, 1), 5, { { 8, true }, true, {} });
        check(per_subblock_table(48, 3, 4), 3, { 4, false, {}, true, 3 });
        check(per_subblock_table(8, 2, 2), 2, { 4, true, {} });
    }

    void fixed_carriers()
    {
        std::vector<int> carriers;
        for (int carrier = -90; carrier < 90; carrier += 3) {
            carriers.push_back(carrier);
        }
        check(per_subblock_table(256, 16, 2).with_fixed_carriers(carriers), 16, { 4, true, {} });
        check(per_subblock_table(200, 5, 3).with_fixed_carriers(carriers), 5, { 2, false, {} });
    }

    void fewer_shifts_and_a_target()
    {
        check(per_subblock_table(192, 16, 2), 5, { 4, true, {} });
        check(per_subblock_table(192, 16, 2), 1, { 4, true, {} });
        check(per_subblock_table(192, 8, 3), 8, { 4, true, 7.0 });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(shift_descent_test);
