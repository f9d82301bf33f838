// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/precoding/precoder_pool.h"

#include <algorithm>
#include <numeric>

using namespace reference;

namespace {

//! The first crest keeps the search in floats, and the second lets it run in 16 bits.
constexpr float in_floats = 100;
constexpr float in_q15 = 10;

using spectra = std::vector<reference::signal>;

//! 16-QAM on 52 of every 64 carriers, with a mean power of about 1 in time.
spectra random_spectra(int symbols, int fft_len, splitmix& random)
{
    spectra carriers(symbols, reference::signal(fft_len));
    const int half = fft_len * 26 / 64;
    for (reference::signal& symbol : carriers) {
        for (int k = -half; k <= half; k++) {
            symbol[wrap(k, fft_len)] = exact(2 * random.below(4) - 3, 2 * random.below(4) - 3) /
                                       std::sqrt(10.0 * (2 * half + 1));
        }
    }
    return carriers;
}

//! The carriers after \p phases and an advance of \p offset samples.
reference::signal turned(reference::signal symbol, const std::vector<float>& phases, double offset)
{
    const int fft_len = static_cast<int>(symbol.size());
    for (int k = 0; k < fft_len; k++) {
        symbol[k] *=
            std::polar(1.0, phases[k] + two_pi * signed_carrier(k, fft_len) * offset / fft_len);
    }
    return symbol;
}

std::vector<sample> frame_of(const spectra& carriers, int cp_len, const std::vector<float>& phases)
{
    std::vector<sample> frame;
    for (const reference::signal& symbol : carriers) {
        const reference::signal body = inverse_dft(turned(symbol, phases, 0));
        for (int n = -cp_len; n < static_cast<int>(body.size()); n++) {
            frame.emplace_back(body[wrap(n, static_cast<int>(body.size()))]);
        }
    }
    return frame;
}

//! The highest power \p offset after the samples, by the sum of sincs itself.
double branch_peak(const std::vector<sample>& x, double offset)
{
    double highest = 0;
    for (int n = 0; n < static_cast<int>(x.size()); n++) {
        exact total = offset == 0 ? x[n] : sample();
        for (int m = 0; offset != 0 && m < static_cast<int>(x.size()); m++) {
            total += exact(x[m]) * (((n - m) % 2 == 0 ? 1 : -1) * std::sin(two_pi / 2 * offset) /
                                    (two_pi / 2 * (n + offset - m)));
        }
        highest = std::max(highest, std::norm(total));
    }
    return highest;
}

double frame_peak_of(const std::vector<sample>& x)
{
    double highest = 0;
    for (const float offset : branch_offsets) {
        highest = std::max(highest, branch_peak(x, offset));
    }
    return highest;
}

//! The sum of max(0, |x|^2 - threshold)^5 over one branch of the symbols' bodies.
double
penalty(const spectra& carriers, const std::vector<float>& phases, double offset, double threshold)
{
    double total = 0;
    for (const reference::signal& symbol : carriers) {
        for (const exact x : inverse_dft(turned(symbol, phases, offset))) {
            total += std::pow(std::max(0.0, std::norm(x) - threshold), 5);
        }
    }
    return total;
}

std::vector<float> random_phases(int fft_len, splitmix& random)
{
    std::vector<float> phases(round_up(fft_len, max_lanes));
    std::generate(phases.begin(), phases.end(), [&] {
        return static_cast<float>(random.below(64) - 32) / 8;
    });
    return phases;
}

} // namespace

class precoder_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(precoder_test);
    CPPUNIT_TEST(the_samples_and_the_gradient_are_those_of_the_plain_sums);
    CPPUNIT_TEST(sixteen_bits_give_the_same_peak_and_direction);
    CPPUNIT_TEST(the_ringing_is_that_of_ideal_interpolation);
    CPPUNIT_TEST(every_target_lowers_the_peak_to_the_level);
    CPPUNIT_TEST_SUITE_END();

    void the_samples_and_the_gradient_are_those_of_the_plain_sums()
    {
        splitmix random(1);
        // These take FFTW, and no inner pass or one of each radix.
        for (const auto& [fft_len, symbols] : { std::pair(8, 17),
                                                { 13, 3 },
                                                { 64, 9 },
                                                { 96, 1 },
                                                { 128, 2 },
                                                { 256, 1 },
                                                { 512, 1 },
                                                { 1024, 1 } }) {
            const spectra carriers = random_spectra(symbols, fft_len, random);
            const std::vector<float> phases = random_phases(fft_len, random);
            const std::vector<sample> frame = frame_of(carriers, 3, std::vector<float>(fft_len));
            const size_t branch = random.below(4);
            const double offset = branch_offsets[branch];
            double highest = 0;
            reference::signal bodies;
            for (const reference::signal& symbol : carriers) {
                for (const exact x : inverse_dft(turned(symbol, phases, offset))) {
                    highest = std::max(highest, std::norm(x));
                }
                const reference::signal body = inverse_dft(turned(symbol, phases, 0));
                bodies.insert(bodies.end(), body.begin(), body.end());
            }
            const std::vector<int> probes{ 0, 1, fft_len / 3, fft_len - 2 };
            std::vector<double> wanted;
            for (const int k : probes) {
                constexpr float nudge = 1.0F / 256;
                std::vector<float> above = phases;
                std::vector<float> below = phases;
                above[k] += nudge;
                below[k] -= nudge;
                // The factor is that of the derivative of (|x|^2 - threshold)^5.
                wanted.push_back((penalty(carriers, above, offset, highest / 2) -
                                  penalty(carriers, below, offset, highest / 2)) /
                                 (2 * nudge * 10));
            }

            on_every_target([&, fft_len = fft_len, symbols = symbols] {
                const auto lanes = lane_frame::make({ fft_len, 3, 0 });
                std::vector<float> values(phases.size());
                lanes->load(frame.data(), symbols, 1, in_floats, values.data());
                double energy = 0;
                for (const reference::signal& symbol : carriers) {
                    energy += std::norm(symbol[1]);
                }
                CPPUNIT_ASSERT_DOUBLES_EQUAL(1, values[1] / energy, 1e-4);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    highest, lanes->synthesize(phases.data(), branch, false), 1e-4);
                lanes->gradient(static_cast<float>(highest / 2), values.data());
                const double largest = *std::max_element(values.begin(), values.end());
                for (size_t n = 0; n < probes.size(); n++) {
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(wanted[n], values[probes[n]], 1e-3 * largest);
                }
                std::vector<sample> stored(bodies.size());
                lanes->store(phases.data(), stored.data());
                CPPUNIT_ASSERT(largest_error(stored.data(), bodies) < 1e-5);
            });
        }
    }

    void sixteen_bits_give_the_same_peak_and_direction()
    {
        splitmix random(4);
        for (const int fft_len : { 64, 128, 512 }) {
            const std::vector<float> phases = random_phases(fft_len, random);
            const std::vector<sample> frame =
                frame_of(random_spectra(25, fft_len, random), 9, std::vector<float>(fft_len));
            on_every_target([&] {
                const auto lanes = lane_frame::make({ fft_len, 9, 0 });
                for (const float share : { -1.38F, 0.2F, 0.9F }) {
                    std::vector<float> exact_slopes(fft_len);
                    std::vector<float> slopes(fft_len);
                    lanes->load(frame.data(), 25, 1, in_floats, slopes.data());
                    const float peak = lanes->synthesize(phases.data(), 2, true);
                    lanes->gradient(share * peak, exact_slopes.data());
                    lanes->load(frame.data(), 25, 1, in_q15, slopes.data());
                    const float coarse = lanes->synthesize(phases.data(), 2, true);
                    lanes->gradient(share * peak, slopes.data());
                    const auto dot = [](const std::vector<float>& a, const std::vector<float>& b) {
                        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
                    };
                    CPPUNIT_ASSERT(slopes != exact_slopes);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, coarse / peak, 0.01);
                    CPPUNIT_ASSERT(
                        dot(slopes, exact_slopes) >
                        0.95 * std::sqrt(dot(slopes, slopes) * dot(exact_slopes, exact_slopes)));
                }
            });
        }
    }

    //! Each frame has one pulse on either side of a boundary, which lies in every lane in turn.
    void the_ringing_is_that_of_ideal_interpolation()
    {
        splitmix random(3);
        const std::vector<float> none(64);
        int raised = 0;
        for (int trial = 0; trial < 45; trial++) {
            const int boundary = 2 + trial % 9;
            spectra carriers(12, reference::signal(64));
            const double before = 0.25 * random.below(12);
            const double after = 16 - 0.25 * random.below(12);
            const double angle = random.below(7);
            for (int k = -26; k <= 26; k++) {
                carriers[boundary - 1][wrap(k, 64)] =
                    std::polar(1.0 / 53, two_pi * k * before / 64);
                carriers[boundary][wrap(k, 64)] =
                    std::polar(1.0 / 53, two_pi * k * after / 64 + angle);
            }
            const std::vector<sample> frame = frame_of(carriers, 16, none);
            const size_t branch = trial % 4;
            const double wanted = branch_peak(frame, branch_offsets[branch]);
            on_every_target([&] {
                const auto lanes = lane_frame::make({ 64, 16, 0 });
                std::vector<float> energies(64);
                lanes->load(
                    frame.data(), 12, 1, trial % 3 == 0 ? in_floats : in_q15, energies.data());
                raised += wanted > lanes->synthesize(none.data(), branch, false) + 0.1;
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    wanted, lanes->synthesize(none.data(), branch, true), 0.04);
            });
        }
        CPPUNIT_ASSERT(raised >= 5);
    }

    void every_target_lowers_the_peak_to_the_level()
    {
        splitmix random(2);
        const std::vector<sample> frame =
            frame_of(random_spectra(9, 64, random), 16, std::vector<float>(64));
        on_every_target([&] {
            std::vector<sample> both = frame;
            both.insert(both.end(), frame.begin(), frame.end());
            CPPUNIT_ASSERT(
                precode_rows(both.data(), 2, frame.size(), { { 64, 16, 0 }, {}, {}, 16 }, 2, 2)
                    .empty());
            const std::vector<sample> first(both.begin(),
                                            both.begin() + static_cast<ptrdiff_t>(frame.size()));
            CPPUNIT_ASSERT(std::equal(
                first.begin(), first.end(), both.end() - static_cast<ptrdiff_t>(frame.size())));
            CPPUNIT_ASSERT_DOUBLES_EQUAL(4, frame_peak_of(first), 0.05);
            const int count = static_cast<int>(first.size());
            CPPUNIT_ASSERT(to_db(4.0F * static_cast<float>(count) / energy(first.data(), count)) <
                           5.2);
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(precoder_test);
