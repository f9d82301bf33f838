// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/amplifier/predistortion.h"

using namespace reference;
using amplifier::burst_interpolator;

namespace {

std::vector<sample> noise_of(int count, double power)
{
    splitmix random(count);
    std::vector<sample> samples(count);
    for (sample& value : samples) {
        value = gaussian(random, power);
    }
    return samples;
}

//! Linear up to -10 dB. From there it gains half a dB, and turns by 2 degrees, for each dB.
amplifier::inverse_curve bent_curve()
{
    return { { -20, -10, 0 }, { 0, 10, 15 }, { 5, 5, 25 }, 0 };
}

} // namespace

class predistortion_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(predistortion_test);
    CPPUNIT_TEST(inverts_the_curve);
    CPPUNIT_TEST(interpolates_as_the_taps_say);
    CPPUNIT_TEST(does_not_depend_on_the_cuts);
    CPPUNIT_TEST_SUITE_END();

    void inverts_the_curve()
    {
        on_every_target([] {
            for (const int count : { 1, 7, 8, 9, 1001 }) {
                const std::vector<sample> x = noise_of(count, 0.5);
                signal wanted;
                for (const exact value : x) {
                    const double below_top_db = 20 * std::log10(std::min(std::abs(value), 1.0));
                    const double drive_db = std::max(2 * below_top_db, below_top_db - 5);
                    const double degrees = 2 * std::max(drive_db + 10, 0.0);
                    wanted.push_back(std::polar(std::pow(10, drive_db / 20),
                                                std::arg(value) - degrees / 360 * two_pi));
                }
                std::vector<sample> y(count);
                bent_curve().apply(x.data(), count, y.data());
                CPPUNIT_ASSERT(largest_error(y.data(), wanted) < 1e-4);
            }
        });
    }

    void interpolates_as_the_taps_say()
    {
        constexpr int count = 203;
        const std::vector<sample> x = noise_of(count, 1);
        on_every_target([&] {
            for (const int factor : { 1, 2, 3, 4, 5, 8 }) {
                burst_interpolator interpolator(factor);
                std::vector<sample> y(x.size() * factor);
                const size_t written = interpolator.push(x.data(), count, y.data());
                CPPUNIT_ASSERT_EQUAL(y.size() - written, interpolator.flush(y.data() + written));

                const std::vector<float> taps = interpolator.taps();
                const int centre = static_cast<int>(taps.size()) / 2;
                const int edge = burst_interpolator::edge * factor;
                signal wanted;
                for (int point = edge; point < count * factor - edge; point++) {
                    exact& total = wanted.emplace_back();
                    for (int n = 0; n < count; n++) {
                        const int lag = point - n * factor;
                        total += std::abs(lag) <= centre ? x[n] * taps[centre + lag] : 0;
                    }
                }
                CPPUNIT_ASSERT(largest_error(&y[edge], wanted) < 1e-5);
            }
        });
    }

    void does_not_depend_on_the_cuts()
    {
        amplifier::predistortion chain(bent_curve(), 4);
        on_every_target([&] {
            splitmix random(1);
            for (const int count : { 1, 15, 31, 63, 64, 65, 5000 }) {
                const std::vector<sample> x = noise_of(count, 0.2);
                std::vector<sample> whole(4 * x.size());
                chain.flush(whole.data() + chain.push(x.data(), x.size(), whole.data()));

                std::vector<sample> cut(whole.size());
                size_t written = 0;
                for (size_t done = 0; done < x.size();) {
                    const size_t step = std::min<size_t>(random.below(40), x.size() - done);
                    written += chain.push(&x[done], step, &cut[written]);
                    done += step;
                    CPPUNIT_ASSERT_EQUAL(done - written / 4, chain.interpolator().held());
                    CPPUNIT_ASSERT(done - written / 4 <= burst_interpolator::most_held);
                }
                chain.flush(&cut[written]);
                CPPUNIT_ASSERT(whole == cut && whole.back() != sample());
            }
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(predistortion_test);
