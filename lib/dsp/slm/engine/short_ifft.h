// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slm/tables/candidate_table.h"

#include <memory>

namespace gr::slm::dsp {

/*!
 * One candidate of a symbol of 64 carriers, as IFFT(X P_u).
 *
 * A group of short symbols is estimated without last_stages, and filling its matrices only to send
 * the winner would take several times as long as this. FFTW is not used, because its rounding
 * depends on the plan that it happens to measure as the fastest.
 */
class short_ifft
{
public:
    //! Returns null for other lengths, or if this CPU has no vectors. \p shift says that symbols
    //! have DC at N/2.
    static std::unique_ptr<short_ifft>
    make(const candidate_table& table, int oversample, bool shift);

    virtual ~short_ifft() = default;

    //! Writes the N samples times \p scale.
    virtual void synthesize(const sample* symbol, int candidate, float scale, sample* out) = 0;

    //! The peak power in all polyphase branches.
    virtual float peak(const sample* symbol, int candidate) = 0;
};

} // namespace gr::slm::dsp
