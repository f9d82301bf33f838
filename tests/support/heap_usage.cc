// SPDX-License-Identifier: GPL-3.0-or-later

#include "heap_usage.h"

#include <malloc.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SLM_SANITIZER_HEAP
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SLM_SANITIZER_HEAP
#endif
#endif

namespace {
std::atomic<long> count{ 0 };
} // namespace

long heap_usage::allocations() { return count; }

// The reserved names below belong to the sanitizers and to glibc.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)

#ifdef SLM_SANITIZER_HEAP

// A sanitizer's allocator must stay in place, but it reports each allocation to this hook.
extern "C" {
size_t __sanitizer_get_current_allocated_bytes();

[[gnu::visibility("default")]] void __sanitizer_malloc_hook(const volatile void* /*memory*/,
                                                            size_t /*size*/)
{
    count++;
}
}

size_t heap_usage::bytes() { return __sanitizer_get_current_allocated_bytes(); }

#else

// A program's own definitions take precedence over glibc's, in its shared libraries too. These
// count the call and pass it on to glibc, so free() needs no replacement.
#pragma GCC visibility push(default)
extern "C" {
void* __libc_malloc(size_t size);
void* __libc_calloc(size_t items, size_t size);
void* __libc_realloc(void* memory, size_t size);
void* __libc_memalign(size_t alignment, size_t size);

void* malloc(size_t size) noexcept
{
    count++;
    return __libc_malloc(size);
}

void* calloc(size_t items, size_t size) noexcept
{
    count++;
    return __libc_calloc(items, size);
}

void* realloc(void* memory, size_t size) noexcept
{
    count++;
    return __libc_realloc(memory, size);
}

void* memalign(size_t alignment, size_t size) noexcept
{
    count++;
    return __libc_memalign(alignment, size);
}

void* aligned_alloc(size_t alignment, size_t size) noexcept { return memalign(alignment, size); }

int posix_memalign(void** memory, size_t alignment, size_t size) noexcept
{
    *memory = memalign(alignment, size);
    return *memory != nullptr ? 0 : ENOMEM;
}
}
#pragma GCC visibility pop

size_t heap_usage::bytes()
{
    const auto heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

#endif

// NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)
