// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/ofdm/demapper.h"
#include "frame_plan.h"
#include "packet_coding.h"

namespace gr::slm::dsp {

/*!
 * Turns the bytes of a frame into bits on carriers, and log-likelihood ratios back into bytes.
 *
 * There is one codec for each frame format. A frame has two sections, the header and the payload,
 * and each fills whole symbols. Symbols are numbered as in the carrier layout, from the first one
 * of the header. An instance keeps its buffers, so it serves one frame at a time.
 */
class frame_codec
{
public:
    //! \p plan must outlive the codec.
    static std::unique_ptr<frame_codec> make(const frame_plan& plan, frame_kind format);
    virtual ~frame_codec() = default;

    virtual int header_symbols() const = 0;
    virtual int payload_symbols(const packet_header& header) const = 0;

    //! Replaces \p labels with the group of bits on each data carrier of the header and payload.
    virtual void encode(const packet_header& header, const bytes& packet, bytes& labels) = 0;

    //! The most candidates that decode_stretch() can weigh against each other.
    virtual int max_candidates() const = 0;

    virtual void begin_header() = 0;
    virtual void begin_payload(const packet_header& header) = 0;

    //! Takes the next stretch as \p count candidates see it, and returns which of them fits best.
    virtual int decode_stretch(const soft_symbol* candidates, int count) = 0;

    //! The result is empty if the header's checksum fails.
    virtual std::optional<packet_header> finish_header() = 0;

    //! Replaces \p packet with the payload, and returns whether its checksum holds.
    virtual bool finish_payload(const packet_header& header, bytes& packet) = 0;
};

std::unique_ptr<frame_codec> make_uncoded_codec(const frame_plan& plan);
std::unique_ptr<frame_codec> make_convolutional_codec(const frame_plan& plan);

inline std::unique_ptr<frame_codec> frame_codec::make(const frame_plan& plan, frame_kind format)
{
    return format == format1 ? make_uncoded_codec(plan) : make_convolutional_codec(plan);
}

} // namespace gr::slm::dsp
