// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/reference.h"

#include "dsp/slm/engine/engine.h"
#include "dsp/slm/engine/engine_pool.h"
#include "dsp/slm/engine/even_samples.h"
#include "dsp/slm/engine/stored_candidates.h"
#include "dsp/slm/tables/schemes.h"
#include "dsp/vector_ops.h"

#include <fmt/format.h>

#include <cstring>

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
    for (int u = 0; u < count; u++) {
        wanted.push_back(candidate(t.table, u, t.symbol, t.oversample, t.shift));
        paprs.push_back(papr(wanted[u]));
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
        candidate_writer writer(t.table, t.oversample);
        writer.load(subblocks.data());
        for (int u = 0; u < count; u++) {
            writer.write(u, &all[u * length]);
            CPPUNIT_ASSERT_MESSAGE(
                name, largest_error(&all[u * length], wanted[u]) < 1e-5 * peak(wanted[u]));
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

std::vector<double> peak_powers(const trial& t)
{
    std::vector<double> peaks(t.table.num_candidates());
    for (int u = 0; u < t.table.num_candidates(); u++) {
        peaks[u] = std::pow(peak(candidate(t.table, u, t.symbol, t.oversample, t.shift)), 2);
    }
    return peaks;
}

//! An estimate must be within its stated error, and that error must be small enough to be useful.
//! The impulse is there because it takes the butterflies closest to overflow.
void check_estimate(const trial& t, float estimate, const estimate_error& error, double true_peak)
{
    const std::string name =
        fmt::format("N {} M {} J {}", t.table.fft_len(), t.table.subblocks(), t.oversample);
    CPPUNIT_ASSERT_MESSAGE(name, true_peak <= error.highest_power(estimate));
    CPPUNIT_ASSERT_MESSAGE(name, estimate <= error.highest_estimate(static_cast<float>(true_peak)));
    const double mean_power = energy(t.symbol.data(), t.table.fft_len());
    const bool impulse = t.symbol == std::vector<sample>(t.symbol.size(), 1);
    const double scale = impulse ? mean_power * t.table.fft_len() : true_peak;
    CPPUNIT_ASSERT_MESSAGE(
        name, error.highest_power(estimate) - true_peak < 0.003 * t.table.subblocks() * scale);
}

void check_single_estimates(const trial& t)
{
    const std::vector<double> peaks = peak_powers(t);
    on_every_target([&] {
        shared_stages shared(t.table, t.oversample, t.shift);
        const auto last = last_stages::make(t.table, t.oversample);
        carrier_separator carriers(t.table, t.shift);
        carriers.separate(t.symbol.data());
        for (int branch = 0; branch < t.oversample; branch++) {
            last->load(branch, shared.transform(carriers.rotated(), branch));
            if (t.table.has_fixed_carriers()) {
                last->load_fixed(branch, shared.transform(carriers.fixed(), branch));
            }
        }
        const estimate_error error = last->prepare_estimates();
        pruned_search search(*last, t.table, t.oversample);
        for (int u = 0; u < t.table.num_candidates(); u++) {
            check_estimate(t, search.estimate_one(u, INFINITY), error, peaks[u]);
        }
    });
}

//! Puts the symbol into each lane in turn, among louder ones.
void check_group_estimates(const trial& t, splitmix& random)
{
    const std::vector<double> peaks = peak_powers(t);
    const ptrdiff_t size = t.table.fft_len();
    const int count = t.table.num_candidates();
    on_every_target([&] {
        const auto group = group_estimator::make(t.table, count, t.oversample, t.shift);
        if (std::string(instruction_set()) == "SCALAR") {
            return;
        }
        CPPUNIT_ASSERT(group);
        for (int lane = 0; lane < group->capacity(); lane++) {
            std::vector<sample> symbols = random_qam(static_cast<int>(size) * lane, random);
            for (sample& x : symbols) {
                x *= 1000;
            }
            symbols.insert(symbols.end(), t.symbol.begin(), t.symbol.end());
            prefetcher idle;
            group->estimate(symbols.data(), lane + 1, count, true, idle);
            const std::optional<symbol_estimates> estimates = group->result(lane);
            CPPUNIT_ASSERT(estimates);
            for (int u = 0; estimates && u < count; u++) {
                check_estimate(t, (*estimates)[u], estimates->error, peaks[u]);
            }
        }
    });
}

//! Everything that a run puts out. It is compared as bytes, so that NaN equals itself.
struct output {
    std::vector<sample> samples;
    std::vector<choice> choices;

    output(size_t count, int length) : samples(count * length), choices(count) {}

    bool same_samples(const output& other) const
    {
        return std::memcmp(samples.data(), other.samples.data(), samples.size() * sizeof(sample)) ==
               0;
    }

    bool same_choices(const output& other) const
    {
        return std::memcmp(choices.data(), other.choices.data(), choices.size() * sizeof(choice)) ==
               0;
    }
};

//! Batches of any size, on any number of threads, must give the bits that single symbols give.
void check_batches(const candidate_table& table,
                   engine_options options,
                   int active,
                   const std::vector<sample>& symbols)
{
    const size_t size = table.fft_len();
    const size_t count = symbols.size() / size;
    const int length = options.format.samples(table.fft_len());
    const std::string name = fmt::format(
        "N {} U {} M {} J {}", size, active, table.subblocks(), options.format.oversample);
    on_every_target([&] {
        options.report_papr = true;
        engine single(table, options);
        output wanted(count, length);
        for (size_t s = 0; s < count; s++) {
            wanted.choices[s] =
                single.modulate(&symbols[s * size], active, &wanted.samples[s * length]);
        }
        for (const auto& [most, threads, report_papr] : { std::tuple{ size_t{ 13 }, 1, true },
                                                          std::tuple{ size_t{ 35 }, 1, false },
                                                          std::tuple{ count, 3, true } }) {
            options.report_papr = report_papr;
            engine_pool engines(table, options, threads);
            output got(count, length);
            for (size_t s = 0; s < count; s += most) {
                engines.modulate({ &symbols[s * size],
                                   std::min(most, count - s),
                                   active,
                                   &got.samples[s * length],
                                   &got.choices[s] });
            }
            for (size_t s = 0; !report_papr && s < count; s++) {
                CPPUNIT_ASSERT_MESSAGE(name, std::isnan(got.choices[s].papr));
                got.choices[s].papr = wanted.choices[s].papr;
            }
            CPPUNIT_ASSERT_MESSAGE(name, got.same_choices(wanted));
            CPPUNIT_ASSERT_MESSAGE(name, got.same_samples(wanted));
        }
    });
}

//! Random symbols, with one of each awkward kind among them.
std::vector<sample> mixed_symbols(int size, int count, splitmix& random)
{
    std::vector<sample> symbols = random_qam(size * count, random);
    auto next = symbols.begin();
    for (const float level : { 0.0F, 1e-30F, 1e-11F, 1e-9F, 1e8F, 1e10F, 1e30F }) {
        std::transform(next, next + size, next, [&](sample x) { return x * level; });
        next += ptrdiff_t{ 2 } * size;
    }
    std::fill_n(next, size, 1.0F); // the highest PAPR there is
    next += size;
    std::fill_n(next, size - 1, 0.0F); // a single tone, on which all candidates tie
    next += size;
    next[1] = NAN;
    next[2 * size - 1] = INFINITY;
    return symbols;
}

//! Candidates whose peaks lie far closer together than Q15 can see.
candidate_table nearly_equal_table(int size, splitmix& random)
{
    candidate_table table(size, 12, 8);
    for (int u = 1; u < 12; u++) {
        for (int m = 0; m < 8; m++) {
            table.phase(u, m) = 1e-5 * (random.below(201) - 100);
        }
    }
    return table;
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

candidate_table with_some_fixed(const candidate_table& table, splitmix& random)
{
    std::vector<int> carriers{ random.below(table.fft_len()) };
    std::generate_n(std::back_inserter(carriers), random.below(table.fft_len() / 2), [&] {
        return random.below(table.fft_len());
    });
    return table.with_fixed_carriers(carriers);
}

} // namespace

class engine_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(engine_test);
    CPPUNIT_TEST(every_split_of_every_size);
    CPPUNIT_TEST(long_symbols);
    CPPUNIT_TEST(shared_rows_of_any_length);
    CPPUNIT_TEST(fixed_carriers);
    CPPUNIT_TEST(many_candidates);
    CPPUNIT_TEST(conventional_of_any_size);
    CPPUNIT_TEST(single_estimates_are_within_their_error);
    CPPUNIT_TEST(group_estimates_are_within_their_error);
    CPPUNIT_TEST(batching_changes_no_bit);
    CPPUNIT_TEST(pruning_in_a_group_keeps_the_leader);
    CPPUNIT_TEST(batching_changes_no_bit_at_any_level);
    CPPUNIT_TEST(batching_changes_no_bit_at_near_ties);
    CPPUNIT_TEST(interpolation_finds_every_odd_peak);
    CPPUNIT_TEST(interpolation_chooses_as_all_branches_do);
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

    void shared_rows_of_any_length()
    {
        for (const int length : { 3, 12, 33, 40, 70 }) {
            check_random(partial_table(8 * length, 6, 3, 0, 0.5), length % 2 == 0 ? 4 : 1);
        }
    }

    void fixed_carriers()
    {
        for (const int size : { 8, 12, 64, 72, 600, 1024 }) {
            for (int stages = 1; size % (1 << stages) == 0 && size >> stages >= 2; stages++) {
                const int oversample = 1 << d_random.below(4);
                const candidate_table table =
                    with_some_fixed(any_table(size, 5, stages, d_random), d_random);
                check_random(table, oversample);
                if (stages <= 5) {
                    check_single_estimates({ table, oversample, true, random_qam(size, d_random) });
                    check_single_estimates(
                        { table, oversample, true, std::vector<sample>(size, 1) });
                }
            }
            check_random(with_some_fixed(conventional_table(size, 5, 0), d_random), 2);
        }
        check_batches(with_some_fixed(designed_table(64, 16, 3), d_random),
                      { 4, true, {} },
                      16,
                      mixed_symbols(64, 80, d_random));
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

    //! A larger error could drop a winner. The lengths end anywhere within a vector.
    void single_estimates_are_within_their_error()
    {
        constexpr int count = 19;
        for (const int length : { 4, 5, 9, 17, 31, 33, 63, 64, 65, 72, 79, 81, 128 }) {
            for (const int stages : { 1, 3, 5 }) {
                const int size = length << stages;
                const int oversample = 1 << d_random.below(3);
                const candidate_table table = any_table(size, count, stages, d_random);
                check_single_estimates({ table, oversample, true, random_qam(size, d_random) });
                check_single_estimates({ table, oversample, true, std::vector<sample>(size, 1) });
            }
        }
    }

    void group_estimates_are_within_their_error()
    {
        for (const int length : { 2, 4, 6, 8, 10, 16 }) {
            for (int stages = length < 4 ? 2 : 1; stages <= 5; stages++) {
                const int size = length << stages;
                const int oversample = 1 << d_random.below(4);
                const bool shift = d_random.below(2) == 1;
                const candidate_table table = any_table(size, 7, stages, d_random);
                check_group_estimates({ table, oversample, shift, random_qam(size, d_random) },
                                      d_random);
                check_group_estimates({ table, oversample, shift, std::vector<sample>(size, 1) },
                                      d_random);
            }
        }
    }

    void batching_changes_no_bit()
    {
        for (const int size : { 8, 12, 48, 64, 72, 128, 256 }) {
            for (int stages = 1; size % (1 << stages) == 0 && size >> stages >= 2; stages++) {
                const int count = 2 + d_random.below(24);
                const output_format format(1 << d_random.below(4), d_random.below(4) == 0, 0.5F);
                const auto target = d_random.below(3) == 0 ? std::optional(6.0) : std::nullopt;
                check_batches(any_table(size, count, stages, d_random),
                              { format, d_random.below(2) == 1, target },
                              count - d_random.below(2),
                              mixed_symbols(size, 80, d_random));
            }
        }
        for (const std::optional<double> target : { std::optional<double>(), std::optional(5.5) }) {
            check_batches(designed_table(64, 24, 3),
                          { 4, true, target },
                          24,
                          mixed_symbols(64, 1000, d_random));
        }
    }

    //! This asks the group itself, because an engine leaves some shapes to the single-symbol code.
    void pruning_in_a_group_keeps_the_leader()
    {
        constexpr int count = 13;
        for (const int length : { 2, 4, 8, 16 }) {
            for (int stages = length < 4 ? 2 : 1; stages <= 5; stages++) {
                const int size = length << stages;
                const int oversample = 4 << d_random.below(2);
                const candidate_table table = any_table(size, count, stages, d_random);
                const std::vector<sample> symbols = random_qam(size * max_group_size, d_random);
                on_every_target([&] {
                    const auto full = group_estimator::make(table, count, oversample, true);
                    const auto pruned = group_estimator::make(table, count, oversample, true);
                    if (!full) {
                        return;
                    }
                    prefetcher idle;
                    full->estimate(symbols.data(), full->capacity(), count, true, idle);
                    pruned->estimate(symbols.data(), full->capacity(), count, false, idle);
                    for (int s = 0; s < full->capacity(); s++) {
                        const symbol_estimates wanted = full->result(s).value();
                        const symbol_estimates got = pruned->result(s).value();
                        CPPUNIT_ASSERT_EQUAL(wanted.lowest, got.lowest);
                        for (int u = 0; u < count; u++) {
                            CPPUNIT_ASSERT(got[u] <= wanted[u]);
                        }
                    }
                });
            }
        }
    }

    //! The levels cross those at which a group hands a symbol back to the single-symbol code.
    void batching_changes_no_bit_at_any_level()
    {
        constexpr int size = 12;
        constexpr int count = 4000;
        std::vector<sample> symbols = random_qam(size * count, d_random);
        for (int n = 0; n < size * count; n++) {
            const int s = n / size;
            symbols[n] *= std::pow(10.0F, 28.0F * static_cast<float>(s) / count - 15);
        }
        check_batches(designed_table(size, 4, 1), { 2, true, {} }, 4, symbols);
    }

    void batching_changes_no_bit_at_near_ties()
    {
        check_batches(nearly_equal_table(64, d_random),
                      { 4, true, {} },
                      12,
                      mixed_symbols(64, 300, d_random));
    }

    //! Carriers at the band's edges are the hardest for both the cubic and the filter. They add up
    //! at an odd sample, which also lies next to either end of the symbol.
    void interpolation_finds_every_odd_peak()
    {
        for (const int size : { 64, 150, 1024, 8192 }) {
            for (const int from_edge : { 1, 2, 5, size / 8, size / 2 }) {
                for (const int time : { 1, 4 * size - 1, 2 * d_random.below(2 * size) + 1 }) {
                    std::vector<sample> symbol(size);
                    for (int k = 0; k < from_edge; k++) {
                        for (const int position : { k, size - 1 - k / 2 }) {
                            symbol[position] = phasor(angle_of(
                                int64_t{ size / 2 - position } * time, int64_t{ 4 } * size));
                        }
                    }
                    const auto x = candidate(candidate_table(size, 1, 2), 0, symbol, 4, true);
                    on_every_target([&] {
                        even_samples even(size);
                        for (int n = 0; n < 2 * size; n++) {
                            even.re(n % 2)[n / 2] = static_cast<float>(x[size_t{ 2 } * n].real());
                            even.im(n % 2)[n / 2] = static_cast<float>(x[size_t{ 2 } * n].imag());
                        }
                        const double wanted = std::norm(x[time]);
                        CPPUNIT_ASSERT_DOUBLES_EQUAL(
                            wanted, even.odd_peak(even.even_peak()), 1e-6 * wanted);
                    });
                }
            }
        }
    }

    //! An engine that writes all samples transforms all branches.
    void interpolation_chooses_as_all_branches_do()
    {
        for (const int size : { 600, 1024 }) {
            const std::vector<sample> symbols = mixed_symbols(size, 300, d_random);
            const candidate_table table = designed_table(size, 16, 3);
            for (const auto target : { std::optional<double>(), std::optional(8.2) }) {
                on_every_target([&] {
                    engine interpolating(table, { 4, true, target });
                    engine transforming(table, { { 4, true }, true, target });
                    std::vector<sample> out(size_t{ 4 } * size);
                    for (size_t n = 0; n < symbols.size(); n += size) {
                        const choice wanted = transforming.modulate(&symbols[n], 16, out.data());
                        const choice got = interpolating.modulate(&symbols[n], 16, out.data());
                        CPPUNIT_ASSERT_EQUAL(wanted.index, got.index);
                        CPPUNIT_ASSERT(std::isnan(wanted.papr) ||
                                       std::abs(got.papr / wanted.papr - 1) < 2e-6);
                    }
                });
            }
            check_batches(table, { 4, true, {} }, 16, mixed_symbols(size, 60, d_random));
        }
        check_batches(nearly_equal_table(512, d_random),
                      { 4, true, {} },
                      12,
                      mixed_symbols(512, 60, d_random));
    }

    void near_ties()
    {
        for (int round = 0; round < 40; round++) {
            check_random(nearly_equal_table(round % 2 == 0 ? 256 : 64, d_random),
                         round % 4 < 2 ? 1 : 4);
        }
    }

    //! The highest peaks there are, and levels whose powers overflow a float.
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
            for (int u = 0; u < 8; u++) {
                paprs[u] = 10 * std::log10(papr(candidate(table, u, symbol, 4, true)));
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
