// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/peaks/canceller.h"

#include <cstring>

using namespace reference;

namespace {

constexpr double bandwidth = 53.0 / 64;

//! OFDM symbols of 53 carriers in 64, with a mean power of 1 and a jump between each two.
std::vector<sample> ofdm(int count)
{
    splitmix random(1);
    std::vector<sample> samples;
    while (static_cast<int>(samples.size()) < count) {
        reference::signal carriers(64);
        for (int k = -26; k <= 26; k++) {
            carriers[wrap(k, 64)] = gaussian(random, 1.0 / 53);
        }
        for (const exact value : inverse_dft(carriers)) {
            samples.emplace_back(value);
        }
    }
    samples.resize(count);
    return samples;
}

//! The highest magnitude at four times the sample rate, by the sum of sincs itself.
double ideal_peak(const std::vector<sample>& x)
{
    const int count = static_cast<int>(x.size());
    double highest = 0;
    for (int n = -1; n < count; n++) {
        highest = std::max<double>(highest, n < 0 ? 0 : std::abs(x[n]));
        for (const double phase : { 0.25, 0.5, 0.75 }) {
            exact total = 0;
            for (int m = 0; m < count; m++) {
                total += exact(x[m]) * ((n - m) % 2 == 0 ? 1.0 : -1.0) / (n + phase - m);
            }
            highest =
                std::max(highest, std::abs(total) * std::sin(two_pi / 2 * phase) / (two_pi / 2));
        }
    }
    return highest;
}

bool same_bits(const std::vector<sample>& a, const std::vector<sample>& b)
{
    return a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof(sample)) == 0;
}

} // namespace

class peaks_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(peaks_test);
    CPPUNIT_TEST(holds_bursts_of_any_length_to_the_level);
    CPPUNIT_TEST(does_not_depend_on_the_cuts);
    CPPUNIT_TEST_SUITE_END();

    void holds_bursts_of_any_length_to_the_level()
    {
        constexpr double level = 1.4;
        on_every_target([] {
            canceller cancel(level, bandwidth);
            for (const int count : { 1, 2, 17, 100, 831, 832, 833, 1500 }) {
                std::vector<sample> x = ofdm(count);
                x.front() = 2;
                x.back() = { 0, -2 };
                std::vector<sample> y(count);
                cancel.reset_totals();
                cancel.process(x.data(), count, y.data());
                CPPUNIT_ASSERT_DOUBLES_EQUAL(level, ideal_peak(y), 0.015 * level);

                double error = 0;
                double energy = 0;
                for (int n = 0; n < count; n++) {
                    error += std::norm(y[n] - x[n]);
                    energy += std::norm(x[n]);
                }
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    10 * std::log10(error / energy), cancel.totals().evm_db(), 1e-3);
            }
        });
    }

    void does_not_depend_on_the_cuts()
    {
        const std::vector<sample> x = ofdm(20'000);
        on_every_target([&] {
            const peaks::band_list uneven = { { -0.4, -0.1 }, { 0, 0.4 } };
            for (canceller cancel : { canceller(1.6, bandwidth),
                                      canceller(1.6, 0.3),
                                      canceller(1.6, 0.01),
                                      canceller(1.6, 1, uneven) }) {
                std::vector<sample> whole = x;
                cancel.process(whole.data(), whole.size(), whole.data());

                splitmix random(2);
                std::vector<sample> cut(x.size());
                size_t written = 0;
                for (size_t done = 0; done < x.size();) {
                    const size_t count = std::min<size_t>(random.below(700), x.size() - done);
                    written += cancel.push(&x[done], count, &cut[written]);
                    done += count;
                    CPPUNIT_ASSERT_EQUAL(done - written, cancel.held());
                    CPPUNIT_ASSERT(cancel.held() <= cancel.most_held());
                }
                cancel.flush(&cut[written]);
                CPPUNIT_ASSERT(same_bits(whole, cut) && !same_bits(whole, x));
            }
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(peaks_test);
