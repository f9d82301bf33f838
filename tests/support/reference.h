// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"
#include "dsp/splitmix.h"

#include <cppunit/extensions/HelperMacros.h>

#include <functional>
#include <vector>

//! Plain double-precision versions of the mathematics, which share no code with lib/dsp.
namespace reference {

using namespace gr::slm::dsp;
using exact = std::complex<double>;
using signal = std::vector<exact>;

//! sum_k x(k) exp(i 2 pi k n / N)
signal inverse_dft(const signal& x);

//! P_j(k), from the table's shifts and phases.
exact rotation(const candidate_table& table, int j, int bin);

//! IFFT(X P_j) at J times the sample rate.
signal candidate(const candidate_table& table,
                 int j,
                 const std::vector<sample>& symbol,
                 int oversample,
                 bool shift);

double peak(const signal& x);
double papr(const signal& x);

//! The largest distance between \p got and every \p step th value of \p wanted.
double largest_error(const sample* got, const signal& wanted, int step = 1);

std::vector<sample> random_qam(int count, splitmix& random);
sample gaussian(splitmix& random, double power);

//! Runs \p test on each Highway target that this CPU has, and names the one that fails.
void on_every_target(const std::function<void()>& test);

} // namespace reference
