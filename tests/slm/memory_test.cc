// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/heap_usage.h"
#include "support/reference.h"

#include "dsp/slm/engine/engine.h"
#include "dsp/slm/engine/engine_pool.h"
#include "dsp/slm/tables/schemes.h"

#include <hwy/aligned_allocator.h>

using namespace reference;

class memory_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(memory_test);
    CPPUNIT_TEST(every_allocator_is_counted);
    CPPUNIT_TEST(no_allocation_for_a_symbol);
    CPPUNIT_TEST(working_memory_is_a_few_symbols);
    CPPUNIT_TEST_SUITE_END();

    template <class Allocate>
    static void check_counted(const Allocate& allocate)
    {
        const long before = heap_usage::allocations();
        const auto memory = allocate();
        asm volatile("" : : "r"(&memory[0]) : "memory"); // or the compiler may drop the allocation
        const long after = heap_usage::allocations();
        CPPUNIT_ASSERT_EQUAL(before + 1, after);
    }

    void every_allocator_is_counted()
    {
        volk_get_alignment(); // VOLK initialises itself on its first use.
        check_counted([] { return std::vector<float>(100); });
        check_counted([] { return aligned_vector<float>(100); });
        check_counted([] { return hwy::AllocateAligned<float>(100); });
    }

    void no_allocation_for_a_symbol()
    {
        splitmix random(2);
        for (const candidate_table& table : { designed_table(64, 16, 3),
                                              designed_table(600, 4, 3),
                                              per_subblock_table(256, 16, 2),
                                              partial_table(256, 8, 6, 0, 0.5),
                                              conventional_table(64, 4, 0) }) {
            engine_pool engines(table, { 4, true, {} }, 2);
            const std::vector<sample> symbols = random_qam(100 * table.fft_len(), random);
            std::vector<sample> samples(symbols.size());
            std::vector<choice> choices(100);
            const long before = heap_usage::allocations();
            engines.modulate(
                { symbols.data(), 100, table.num_candidates(), samples.data(), choices.data() });
            const long after = heap_usage::allocations();
            CPPUNIT_ASSERT_EQUAL(before, after);
        }
    }

    void working_memory_is_a_few_symbols()
    {
        const size_t before = heap_usage::bytes();
        const engine modulator(designed_table(32768, 64, 3), { 4, true, {} });
        const size_t used = heap_usage::bytes() - before;
        constexpr size_t oversampled_symbol = sizeof(sample) * 32768 * 4;
        CPPUNIT_ASSERT_GREATER(oversampled_symbol, used);
        CPPUNIT_ASSERT_LESS(8 * oversampled_symbol, used);

        const candidate_table table = per_subblock_table(32768, 16, 9);
        const size_t without = heap_usage::bytes();
        const auto search = symbol_modulator::make(table, { 4, true, {} });
        const auto for_search = static_cast<int64_t>(heap_usage::bytes() - without);
        CPPUNIT_ASSERT_LESS(symbol_modulator::bytes_needed(table, 4), for_search);
        CPPUNIT_ASSERT_LESS(int64_t{ 10 * oversampled_symbol }, for_search);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(memory_test);
