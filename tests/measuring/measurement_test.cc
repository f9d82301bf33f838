// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/measuring/papr_gauge.h"
#include "dsp/measuring/papr_statistics.h"
#include "dsp/slm/tables/correlation.h"
#include "dsp/slm/tables/schemes.h"

using namespace reference;

class measurement_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(measurement_test);
    CPPUNIT_TEST(correlation_is_the_sum_over_carriers);
    CPPUNIT_TEST(gauge_finds_peaks_between_samples);
    CPPUNIT_TEST(statistics_of_known_values);
    CPPUNIT_TEST_SUITE_END();

    void correlation_is_the_sum_over_carriers()
    {
        for (const candidate_table& table : { mj_table(256, 4, 3),
                                              mj_table(64, 8, 3),
                                              designed_table(48, 9, 3),
                                              partial_table(64, 4, 4, 1, 0.5),
                                              conventional_table(30, 5, 2) }) {
            const int size = table.fft_len();
            double worst = 0;
            for (int j = 1; j < table.num_candidates(); j++) {
                for (int v = 0; v < j; v++) {
                    reference::signal product(size);
                    for (int k = 0; k < size; k++) {
                        product[k] = rotation(table, j, k) / rotation(table, v, k);
                    }
                    worst = std::max(worst, std::pow(peak(inverse_dft(product)) / size, 2));
                }
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(worst, max_correlation(table), 1e-5);
            CPPUNIT_ASSERT_EQUAL(size == 256, has_good_shifts(table));
        }
    }

    void gauge_finds_peaks_between_samples()
    {
        splitmix random(5);
        const candidate_table plain(120, 1, 120);
        std::vector<sample> symbol = random_qam(120, random);
        std::fill_n(symbol.begin() + 51, 19, 0); // 85% of the band
        const reference::signal samples = candidate(plain, 0, symbol, 1, false);
        const std::vector<sample> period(samples.begin(), samples.end());
        on_every_target([&] {
            for (const int oversample : { 1, 2, 4, 8 }) {
                const double wanted =
                    10 * std::log10(papr(candidate(plain, 0, symbol, oversample, false)));
                symbol_interpolator exact(120, oversample);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    wanted, symbol_papr_db(exact, period.data(), 120), 1e-4);
                papr_gauge gauge(120, oversample, std::nullopt);
                std::vector<float> values;
                for (int n = 0; n < 3; n++) {
                    gauge.push(period.data(), period.size(), values);
                }
                gauge.finish(values);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(wanted, values.at(1), 0.02);
            }
        });
    }

    void statistics_of_known_values()
    {
        papr_statistics statistics;
        CPPUNIT_ASSERT(std::isnan(statistics.level_db(0.1)));
        for (const float value : { 4.0F, NAN, 1.0F, 3.0F, 2.0F }) {
            statistics.add(value);
        }
        CPPUNIT_ASSERT_EQUAL(uint64_t{ 4 }, statistics.count());
        CPPUNIT_ASSERT_EQUAL(2.5F, statistics.mean_db());
        CPPUNIT_ASSERT_EQUAL(4.0F, statistics.max_db());
        CPPUNIT_ASSERT_EQUAL(3.0, statistics.level_db(0.25));
        CPPUNIT_ASSERT(statistics.ccdf({ 2, 0.5F, 3.5F, 4 }) ==
                       std::vector<double>({ 0.5, 1, 0.25, 0 }));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(measurement_test);
