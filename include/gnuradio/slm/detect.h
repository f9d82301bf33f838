// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/candidate_set.h>
#include <gnuradio/slm/carriers.h>

namespace gr::slm {

//! \brief What index_detector does, for a frame that comes in arrays. Only one thread may use it.
class SLM_API batch_detector
{
public:
    //! The arguments are those of detect().
    batch_detector(const candidate_set& candidates,
                   const std::vector<gr_complex>& points,
                   const carrier_lists& occupied_carriers,
                   const carrier_lists& pilot_carriers,
                   const pilot_lists& pilot_symbols,
                   bool shift = true,
                   int symbols_skipped = 0);
    ~batch_detector();

    //! Takes the next \p count equalised symbols, of N carriers each.
    void push(const gr_complex* carriers, size_t count);

    //! Ends the frame, and returns the indices of its symbols. The next symbol starts another.
    std::vector<int32_t> finish();

private:
    struct state;
    std::unique_ptr<state> d_state;
};

//! The numbers in a symbol's index, which are M for a per_subblock set and 1 for any other.
SLM_API int index_len(const candidate_set& candidates);

/*!
 * \brief Finds the index of each equalised symbol of one frame, as index_detector does.
 *
 * Returns the indices as modulate() does, with M numbers for each symbol of a per_subblock set.
 * Throws std::invalid_argument for a set whose candidates it could not tell apart, and logs a
 * warning if no candidate fits for long.
 *
 * \param candidates the transmitter's candidate set
 * \param carriers N for each symbol
 * \param points the data's constellation, at the scale of \p carriers; none for pilots alone
 * \param occupied_carriers the data carriers, without the pilots
 * \param pilot_carriers the pilot carriers
 * \param pilot_symbols the pilots' values
 * \param shift \p carriers has DC at N/2
 * \param symbols_skipped how far into the lists the first symbol is
 */
SLM_API std::vector<int32_t> detect(const candidate_set& candidates,
                                    const std::vector<gr_complex>& carriers,
                                    const std::vector<gr_complex>& points,
                                    const carrier_lists& occupied_carriers,
                                    const carrier_lists& pilot_carriers,
                                    const pilot_lists& pilot_symbols,
                                    bool shift = true,
                                    int symbols_skipped = 0);

/*!
 * \brief Undoes the rotation that \p index names on each symbol of \p carriers, as derotator does.
 *
 * \p index comes from modulate() or detect(). With \p shift, \p carriers has DC at N/2.
 */
SLM_API std::vector<gr_complex> derotate(const candidate_set& candidates,
                                         std::vector<gr_complex> carriers,
                                         const std::vector<int32_t>& index,
                                         bool shift = true);

} // namespace gr::slm
