// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

//! Watches the heap of the whole test program, with or without AddressSanitizer.
namespace heap_usage {

/*!
 * The number of allocations that all threads have made so far.
 *
 * They are counted at the level of malloc() and its aligned relatives, so the count includes
 * operator new and the allocators of VOLK, Highway and FFTW. CppUnit's assertions allocate too, so
 * read the count before and after the code under test, and compare afterwards.
 */
long allocations();

//! The number of bytes that are allocated now.
size_t bytes();

} // namespace heap_usage
