// SPDX-License-Identifier: GPL-3.0-or-later

#include "reference.h"

#include "dsp/detection/channel_equalizer.h"
#include "dsp/detection/derotation.h"
#include "dsp/link/bit_mapping.h"
#include "dsp/tables/schemes.h"

using namespace reference;

namespace {

constexpr int size = 64;

carrier_layout layout_with(const std::vector<int>& pilots)
{
    std::vector<int> data;
    for (int k = -26; k <= 26; k++) {
        if (k != 0 && std::count(pilots.begin(), pilots.end(), k) == 0) {
            data.push_back(k);
        }
    }
    return { size, { data }, { pilots }, { std::vector<sample>(pilots.size(), 1) } };
}

//! Random data and the pilots, DC first.
std::vector<sample>
random_symbol(const carrier_layout& layout, const constellation& points, splitmix& random)
{
    std::vector<sample> symbol(size);
    for (const int k : layout.data(0)) {
        symbol[wrap(k, size)] =
            points.points()[random.below(static_cast<int>(points.points().size()))];
    }
    for (const int k : layout.pilots(0)) {
        symbol[wrap(k, size)] = 1;
    }
    return symbol;
}

//! Candidate j of the symbol, with carrier k turned by phase + slope k.
std::vector<sample> turned(
    std::vector<sample> symbol, const candidate_table& table, int j, double phase, double slope = 0)
{
    for (int bin = 0; bin < size; bin++) {
        symbol[bin] *= sample(rotation(table, j, bin) *
                              std::polar(1.0, phase + slope * (bin < size / 2 ? bin : bin - size)));
    }
    return symbol;
}

} // namespace

class detection_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(detection_test);
    CPPUNIT_TEST(slicers_find_the_nearest_point);
    CPPUNIT_TEST(costs_are_weighted_distances);
    CPPUNIT_TEST(any_common_phase);
    CPPUNIT_TEST(drift_over_a_long_frame);
    CPPUNIT_TEST(derotation_undoes_each_candidate);
    CPPUNIT_TEST_SUITE_END();

    splitmix d_random{ 3 };
    const std::vector<int> d_pilots{ -21, -7, 7, 21 };

    static double squared_distance(const constellation& points, exact x)
    {
        double least = INFINITY;
        for (const sample point : points.points()) {
            least = std::min(least, std::norm(x - exact(point)));
        }
        return least;
    }

    void slicers_find_the_nearest_point()
    {
        for (const auto& [bits, symmetry] :
             { std::pair(1, 2), { 2, 4 }, { 3, 8 }, { 4, 4 }, { 6, 4 } }) {
            const constellation points = bit_mapping("bits", bits).points();
            CPPUNIT_ASSERT_EQUAL(symmetry, points.symmetry());
            CPPUNIT_ASSERT_EQUAL(bits != 3, points.as_grid().has_value());
            for (int n = 0; n < 1000; n++) {
                const sample x = gaussian(d_random, 2);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(squared_distance(points, x),
                                             std::norm(x - points.points()[points.nearest(x)]),
                                             1e-4);
            }
            CPPUNIT_ASSERT_EQUAL(0, points.nearest({ NAN, NAN }));
        }
    }

    void costs_are_weighted_distances()
    {
        const candidate_table table = designed_table(size, 11, 3);
        const index_search search(table);
        for (const int bits : { 1, 3, 4 }) {
            const constellation points = bit_mapping("bits", bits).points();
            std::vector<observation> carriers;
            for (int k = -32; k < 32; k += 3) {
                carriers.push_back(
                    { k, std::norm(gaussian(d_random, 1)), gaussian(d_random, 1), 1, 0 });
            }
            on_every_target([&] {
                candidate_fits fits(11);
                fits.clear();
                // So strong a prior that the phase stays at zero.
                search.improve({ carriers.data(), 2, static_cast<int>(carriers.size()), &points },
                               1e5F,
                               0,
                               fits);
                for (int j = 0; j < 11; j++) {
                    double cost = 0;
                    for (size_t n = 0; n < carriers.size(); n++) {
                        const exact x = exact(carriers[n].value) /
                                        rotation(table, j, wrap(carriers[n].carrier, size));
                        cost += carriers[n].weight *
                                (n < 2 ? std::norm(x - 1.0) : squared_distance(points, x));
                    }
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(cost, fits.cost[j], 0.03);
                }
            });
        }
    }

    void any_common_phase()
    {
        const candidate_table table = designed_table(size, 64, 3);
        const auto search = std::make_shared<index_search>(table);
        on_every_target([&] {
            for (const carrier_layout& layout : { layout_with(d_pilots), layout_with({}) }) {
                for (const int bits : { 1, 2, 3, 4, 6 }) {
                    const constellation points = bit_mapping("bits", bits).points();
                    search->check_distinguishable(layout, points);
                    blind_detector detector(search, layout, false);
                    for (int j = 0; j < 64; j++) {
                        const auto symbol = turned(random_symbol(layout, points, d_random),
                                                   table,
                                                   j,
                                                   0.001 * d_random.below(6283));
                        const detection found = detector.detect(symbol.data(), points, true);
                        CPPUNIT_ASSERT_EQUAL(j, found.index);
                        CPPUNIT_ASSERT_GREATER(0.9F, found.confidence);
                    }
                }
            }
        });
    }

    void drift_over_a_long_frame()
    {
        const candidate_table table = designed_table(size, 16, 3);
        const carrier_layout layout = layout_with(d_pilots);
        const constellation points = bit_mapping("bits", 6).points();
        std::vector<sample> taps(size);
        for (int bin = 0; bin < size; bin++) {
            taps[bin] = 1.0F + 0.4F * phasor(angle_of(int64_t{ 5 } * bin, size));
        }
        on_every_target([&] {
            channel_equalizer equalizer(
                { std::make_shared<index_search>(table), layout, false }, size, 0.05F);
            equalizer.start(0, taps.data());
            // 100 ppm, which ends with the outer carriers turned by two whole turns.
            for (int s = 1; s <= 600; s++) {
                const std::vector<sample> sent = random_symbol(layout, points, d_random);
                std::vector<sample> symbol = turned(sent, table, s % 16, 0.05 * s, 8e-4 * s);
                for (int bin = 0; bin < size; bin++) {
                    symbol[bin] = symbol[bin] * taps[bin] + gaussian(d_random, 1e-4);
                }
                CPPUNIT_ASSERT_EQUAL(s % 16, equalizer.equalize(symbol.data(), points).index);
                equalizer.write_symbol(symbol.data());
                CPPUNIT_ASSERT_LESS(0.1,
                                    largest_error(symbol.data(), { sent.begin(), sent.end() }));
            }
        });
    }

    void derotation_undoes_each_candidate()
    {
        const candidate_table table = designed_table(size, 5, 2);
        const std::vector<sample> sent = random_qam(size, d_random);
        std::vector<sample> out(size);
        for (int j = 0; j < 5; j++) {
            derotation(table, false).apply(turned(sent, table, j, 0).data(), j, out.data());
            CPPUNIT_ASSERT_LESS(1e-5, largest_error(out.data(), { sent.begin(), sent.end() }));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(detection_test);
