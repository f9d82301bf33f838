// SPDX-License-Identifier: GPL-3.0-or-later

#include "reference.h"

#include "dsp/engine/engine_pool.h"
#include "dsp/tables/schemes.h"
#include "dsp/vector_ops.h"

#include <fmt/format.h>

using namespace reference;

namespace {

struct trial {
    candidate_table table;
    int oversample;
    bool shift;
    std::vector<sample> symbol;
};

//! Every candidate of the staged path, and the fused engine's choice, against the reference.
void check(const trial& t)
{
    const int size = t.table.fft_len();
    const int count = t.table.num_candidates();
    const std::string name = fmt::format(
        "N {} U {} M {} J {} shift {}", size, count, t.table.subblocks(), t.oversample, t.shift);
    std::vector<reference::signal> wanted;
    std::vector<double> paprs;
    for (int j = 0; j < count; j++) {
        wanted.push_back(candidate(t.table, j, t.symbol, t.oversample, t.shift));
        paprs.push_back(papr(wanted[j]));
    }
    const double lowest = *std::min_element(paprs.begin(), paprs.end());
    const int first_lowest = static_cast<int>(
        std::find_if(
            paprs.begin(), paprs.end(), [&](double x) { return x < lowest * (1 + 1e-6); }) -
        paprs.begin());

    on_every_target([&] {
        const size_t length = wanted[0].size();
        std::vector<sample> subblocks(length);
        std::vector<sample> all(length * count);
        shared_stages(t.table, t.oversample, t.shift).split(t.symbol.data(), subblocks.data());
        const auto last = last_stages::make(t.table, t.oversample);
        last->load_all(subblocks.data());
        for (int j = 0; j < count; j++) {
            last->synthesize_all(j, 1, &all[j * length]);
            CPPUNIT_ASSERT_MESSAGE(
                name, largest_error(&all[j * length], wanted[j]) < 1e-5 * peak(wanted[j]));
        }

        for (const bool oversampled : { false, true }) {
            const output_format format(t.oversample, oversampled);
            std::vector<sample> out(format.samples(size));
            const auto check_choice = [&](choice chosen) {
                const reference::signal& best = wanted[chosen.index];
                CPPUNIT_ASSERT_MESSAGE(name,
                                       chosen.index <= first_lowest &&
                                           paprs[chosen.index] < lowest * (1 + 1e-5));
                CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(name, lowest, chosen.papr, 1e-4 * lowest);
                CPPUNIT_ASSERT_MESSAGE(
                    name,
                    largest_error(out.data(), best, oversampled ? 1 : t.oversample) <
                        1e-5 * peak(best));
            };
            check_choice(engine(t.table, { format, t.shift, {} })
                             .modulate(t.symbol.data(), count, out.data()));
            check_choice(select_stored(all.data(), count, size, format, out.data()));
        }
    });
}

void check_bounds(const trial& t)
{
    const int count = t.table.num_candidates();
    const std::string name =
        fmt::format("N {} M {} J {}", t.table.fft_len(), t.table.subblocks(), t.oversample);
    std::vector<double> peaks(count);
    for (int j = 0; j < count; j++) {
        peaks[j] = std::pow(peak(candidate(t.table, j, t.symbol, t.oversample, t.shift)), 2);
    }
    on_every_target([&] {
        shared_stages shared(t.table, t.oversample, t.shift);
        const auto last = last_stages::make(t.table, t.oversample);
        for (int phase = 0; phase < t.oversample; phase++) {
            last->load(phase, shared.transform(t.symbol.data(), phase));
        }
        last->prepare_bounds(energy(t.symbol.data(), t.table.fft_len()));
        std::vector<float> screened(count);
        last->screen(0, count, screened.data());
        for (int j = 0; j < count; j++) {
            const float bound = std::max(screened[j], last->finish(j, INFINITY));
            CPPUNIT_ASSERT_MESSAGE(name, bound <= peaks[j]);
            // The scalar kernels read one half of each word, which costs them speed alone.
            CPPUNIT_ASSERT_MESSAGE(
                name, bound > 0.9 * peaks[j] || std::string(instruction_set()) == "SCALAR");
        }
    });
}

candidate_table any_table(int size, int count, int stages, splitmix& random)
{
    switch (random.below(5)) {
    case 0:
        return mj_table(size, count, stages);
    case 1:
        return random_table(size, count, stages, random.next());
    case 2:
        return partial_table(size, count, stages, random.next(), 1);
    case 3:
        return partial_table(size, count, stages, random.next(), (1 + random.below(7)) / 8.0);
    default:
        return designed_table(size, count, stages);
    }
}

} // namespace

class engine_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(engine_test);
    CPPUNIT_TEST(every_split_of_every_size);
    CPPUNIT_TEST(long_symbols);
    CPPUNIT_TEST(many_candidates);
    CPPUNIT_TEST(conventional_of_any_size);
    CPPUNIT_TEST(bounds_lie_just_below_the_peaks);
    CPPUNIT_TEST(near_ties);
    CPPUNIT_TEST(extreme_symbols);
    CPPUNIT_TEST(unusable_symbols);
    CPPUNIT_TEST(target_takes_the_first_below);
    CPPUNIT_TEST_SUITE_END();

    splitmix d_random{ 1 };

    void check_random(candidate_table table, int oversample)
    {
        const int size = table.fft_len();
        check({ std::move(table), oversample, d_random.below(2) == 1, random_qam(size, d_random) });
    }

    void every_split_of_every_size()
    {
        for (const int size : { 8, 10, 12, 16, 24, 32, 48, 64, 72, 128, 256, 600, 1024, 1536 }) {
            for (int stages = 1; size % (1 << stages) == 0 && size >> stages >= 2; stages++) {
                for (const int oversample : { 1, 2, 4, 8 }) {
                    const int count = 1 + d_random.below(size < 600 ? 20 : 6);
                    check_random(any_table(size, count, stages, d_random), oversample);
                }
            }
        }
    }

    void long_symbols()
    {
        check_random(designed_table(8192, 4, 4), 2);
        check_random(designed_table(65536, 3, 3), 1);
        check_random(mj_table(65536, 2, 1), 2);
        check_random(random_table(65536, 2, 15, 0), 1);
    }

    void many_candidates()
    {
        check_random(designed_table(64, 1024, 3), 4);
        check_random(mj_table(64, 100, 3), 1);
    }

    void conventional_of_any_size()
    {
        for (const int size : { 8, 15, 48, 64, 600 }) {
            for (const int oversample : { 1, 2, 4, 8 }) {
                check_random(conventional_table(size, 5, size), oversample);
            }
        }
    }

    //! One too high would drop a winner. The lengths end anywhere within a vector.
    void bounds_lie_just_below_the_peaks()
    {
        constexpr int count = 19;
        for (const int length : { 9, 17, 31, 63, 64, 65, 72, 79, 81, 128 }) {
            for (const int stages : { 1, 3, 5 }) {
                const int size = length << stages;
                const int oversample = 1 << d_random.below(3);
                const candidate_table table = any_table(size, count, stages, d_random);
                check_bounds({ table, oversample, true, random_qam(size, d_random) });
            }
        }
    }

    //! Peaks far closer together than the 16-bit screening can see.
    void near_ties()
    {
        for (int round = 0; round < 40; round++) {
            candidate_table table(round % 2 == 0 ? 256 : 64, 12, 8);
            for (int j = 1; j < 12; j++) {
                for (int m = 0; m < 8; m++) {
                    table.phase(j, m) = 1e-5 * (d_random.below(201) - 100);
                }
            }
            check_random(table, round % 4 < 2 ? 1 : 4);
        }
    }

    //! Peaks that overflow the 16 bits, and levels whose powers overflow a float.
    void extreme_symbols()
    {
        for (const int oversample : { 1, 4 }) {
            const candidate_table table = designed_table(512, 8, 3);
            check({ table, oversample, true, std::vector<sample>(512, 1) });
            check(
                { partial_table(512, 8, 2, 0, 1), oversample, true, std::vector<sample>(512, 1) });
            std::vector<sample> tone(512);
            tone[37] = 2;
            check({ table, oversample, true, tone });
            for (const float level : { 1e-30F, 1e-15F, 1e15F, 1e30F }) {
                std::vector<sample> symbol = random_qam(512, d_random);
                for (sample& x : symbol) {
                    x *= level;
                }
                check({ table, oversample, false, symbol });
            }
        }
    }

    void unusable_symbols()
    {
        const std::vector<sample> good = random_qam(48, d_random);
        on_every_target([&] {
            engine modulator(designed_table(48, 16, 3), { 4, true, {} });
            std::vector<sample> before(48);
            std::vector<sample> after(48);
            CPPUNIT_ASSERT(modulator.modulate(good.data(), 16, before.data()).index != 0);
            for (const float value : { 0.0F, NAN, INFINITY }) {
                std::vector<sample> bad = value == 0 ? std::vector<sample>(48) : good;
                bad[47] = value;
                const choice chosen = modulator.modulate(bad.data(), 16, after.data());
                CPPUNIT_ASSERT(chosen.index == 0 && std::isnan(chosen.papr));
                modulator.modulate(good.data(), 16, after.data());
                CPPUNIT_ASSERT(before == after);
            }
        });
    }

    void target_takes_the_first_below()
    {
        const candidate_table table = designed_table(128, 8, 3);
        for (int round = 0; round < 30; round++) {
            const std::vector<sample> symbol = random_qam(128, d_random);
            std::vector<double> paprs(8);
            for (int j = 0; j < 8; j++) {
                paprs[j] = 10 * std::log10(papr(candidate(table, j, symbol, 4, true)));
            }
            auto wanted =
                std::find_if(paprs.begin(), paprs.end(), [](double x) { return x <= 6.7; });
            wanted = wanted != paprs.end() ? wanted : std::min_element(paprs.begin(), paprs.end());
            on_every_target([&] {
                std::vector<sample> out(128);
                const choice chosen =
                    engine(table, { 4, true, 6.7 }).modulate(symbol.data(), 8, out.data());
                CPPUNIT_ASSERT_EQUAL(static_cast<int>(wanted - paprs.begin()), chosen.index);
                CPPUNIT_ASSERT(largest_error(out.data(),
                                             candidate(table, chosen.index, symbol, 4, true),
                                             4) < 1e-3);
            });
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(engine_test);
