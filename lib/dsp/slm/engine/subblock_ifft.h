// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/types.h"

#include <memory>

namespace gr::slm::dsp {

//! The M IFFTs of a symbol's subblocks, each over L carriers that lie M apart.
class subblock_ifft
{
public:
    virtual ~subblock_ifft() = default;

    //! Adds a polyphase branch: N factors, DC first, which are the same in every subblock.
    //! Branch 0 has none.
    virtual void add_branch(const aligned_vector<sample>& factors) = 0;

    //! Returns the subblocks one after the other. They are valid until the next call.
    virtual const sample* execute(const sample* symbol, int branch) = 0;
};

/*!
 * The transform with one subblock in each vector lane, or null if this CPU has none for the shape.
 *
 * Neighbouring carriers belong to different subblocks, so a symbol is already in that order. This
 * takes about half the time of FFTW's batch, but serves only the common case, in which L is a power
 * of two from 4 up and M is a whole number of vectors. \p shift says that symbols have DC at N/2.
 */
std::unique_ptr<subblock_ifft> make_lane_ifft(int subblocks, int length, bool shift);

} // namespace gr::slm::dsp
