// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <new>

namespace gr::slm::dsp {

//! Memory that is aligned for Highway's vectors, which may be wider than those that VOLK uses.
template <class T>
using vector_storage = hwy::AlignedFreeUniquePtr<T[]>;

//! Allocates \p count zeros.
template <class T>
vector_storage<T> allocate_vectors(size_t count)
{
    vector_storage<T> storage = hwy::AllocateAligned<T>(count);
    if (!storage) {
        throw std::bad_alloc();
    }
    std::fill_n(storage.get(), count, T{});
    return storage;
}

} // namespace gr::slm::dsp
