// SPDX-License-Identifier: GPL-3.0-or-later

#include "reference.h"

#include "dsp/engine/engine_pool.h"
#include "dsp/tables/schemes.h"

#include <malloc.h>

#include <atomic>

using namespace reference;

// The sanitizers bring an allocator of their own, which must stay in place.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

namespace {
std::atomic<long> allocations{ 0 };

size_t heap_bytes() { return mallinfo2().uordblks + mallinfo2().hblkhd; }
} // namespace

[[gnu::noinline]] void* operator new(size_t size)
{
    allocations++;
    if (void* memory = malloc(size)) {
        return memory;
    }
    throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* memory) noexcept { free(memory); }
[[gnu::noinline]] void operator delete(void* memory, size_t /*size*/) noexcept { free(memory); }

class memory_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(memory_test);
    CPPUNIT_TEST(no_allocation_for_a_symbol);
    CPPUNIT_TEST(working_memory_is_a_few_symbols);
    CPPUNIT_TEST_SUITE_END();

    void no_allocation_for_a_symbol()
    {
        splitmix random(2);
        for (const candidate_table& table : { designed_table(64, 16, 3),
                                              designed_table(600, 4, 3),
                                              partial_table(256, 8, 6, 0, 0.5),
                                              conventional_table(64, 4, 0) }) {
            const long at_first = allocations;
            engine_pool engines(table, { 4, true, {} }, 2);
            const std::vector<sample> symbols = random_qam(100 * table.fft_len(), random);
            std::vector<sample> samples(symbols.size());
            std::vector<choice> choices(100);
            const long before = allocations;
            engines.modulate(
                { symbols.data(), 100, table.num_candidates(), samples.data(), choices.data() });
            const long after = allocations;
            CPPUNIT_ASSERT(before > at_first);
            CPPUNIT_ASSERT_EQUAL(before, after);
        }
    }

    void working_memory_is_a_few_symbols()
    {
        const size_t before = heap_bytes();
        const engine modulator(designed_table(32768, 64, 3), { 4, true, {} });
        const size_t used = heap_bytes() - before;
        constexpr size_t oversampled_symbol = sizeof(sample) * 32768 * 4;
        CPPUNIT_ASSERT_GREATER(oversampled_symbol, used);
        CPPUNIT_ASSERT_LESS(8 * oversampled_symbol, used);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(memory_test);

#endif
