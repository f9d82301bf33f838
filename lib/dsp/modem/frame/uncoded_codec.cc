// SPDX-License-Identifier: GPL-3.0-or-later

// Format 1, in which the bits go straight onto the carriers.

#include "frame_codec.h"

namespace gr::slm::dsp {

namespace {

class uncoded_codec final : public frame_codec
{
public:
    explicit uncoded_codec(const frame_plan& plan)
        : d_plan(plan), d_header(section_of(plan.uncoded_header_bits, 0, header_len))
    {
    }

    int header_symbols() const override { return d_header.symbols; }

    int payload_symbols(const packet_header& header) const override
    {
        return payload_of(header).symbols;
    }

    void encode(const packet_header& header, const bytes& packet, bytes& labels) override
    {
        const section payload = payload_of(header);
        labels.resize(d_header.carriers + payload.carriers);
        pack_header(header, d_header.buffer_size(), d_bytes);
        split(d_header, labels.data());
        d_bytes = packet;
        pack_payload(d_bytes, header.number, d_plan.scramble_uncoded, payload.buffer_size());
        split(payload, labels.data() + d_header.carriers);
    }

    int max_candidates() const override { return 1; }
    void begin_header() override { begin(d_header); }
    void begin_payload(const packet_header& header) override { begin(payload_of(header)); }

    int decode_stretch(const soft_symbol* candidates, int /*count*/) override
    {
        // A constant number of bits lets the compiler unroll the inner loop.
        switch (candidates->bits) {
        case 1:
            return take_signs<1>(*candidates);
        case 2:
            return take_signs<2>(*candidates);
        case 3:
            return take_signs<3>(*candidates);
        case 4:
            return take_signs<4>(*candidates);
        default:
            return take_signs<6>(*candidates);
        }
    }

    std::optional<packet_header> finish_header() override
    {
        return unpack_uncoded_header(d_bytes, d_plan.initial_mode.bits);
    }

    bool finish_payload(const packet_header& header, bytes& packet) override
    {
        packet = d_bytes;
        return unpack_payload(packet, header, d_plan.scramble_uncoded);
    }

private:
    struct section {
        int bits;
        int symbols;
        int carriers; //!< the data carriers of those symbols, all of which are filled

        //! The bytes behind the carriers, and one more that the last group of bits may touch.
        size_t buffer_size() const { return static_cast<size_t>(carriers) * bits / 8 + 2; }
    };

    section section_of(int bits, int first_symbol, int byte_count) const
    {
        section field{ bits, 0, 0 };
        for (; field.carriers * bits < 8 * byte_count; field.symbols++) {
            field.carriers += d_plan.layout.data_count(first_symbol + field.symbols);
        }
        return field;
    }

    section payload_of(const packet_header& header) const
    {
        return section_of(header.mode.bits, d_header.symbols, header.length + checksum_len);
    }

    //! Cuts d_bytes into groups of bits, least significant first.
    void split(section field, uint8_t* labels) const
    {
        const uint8_t* data = d_bytes.data();
        for (int n = 0, bit = 0; n < field.carriers; n++, bit += field.bits) {
            const int pair = data[bit >> 3] | data[(bit >> 3) + 1] << 8;
            labels[n] = static_cast<uint8_t>(pair >> (bit & 7) & ((1 << field.bits) - 1));
        }
    }

    //! Appends the hard decisions to d_bytes. The result is the only candidate, 0.
    template <int Bits>
    int take_signs(const soft_symbol symbol)
    {
        uint8_t* out = &d_bytes[d_position / 8];
        unsigned pending = d_pending;
        int filled = d_position % 8;
        for (int n = 0; n < symbol.carriers; n++) {
            unsigned label = 0;
            for (int bit = 0; bit < Bits; bit++) {
                label |= (std::signbit(symbol.llrs[bit * symbol.carriers + n]) ? 0U : 1U) << bit;
            }
            pending |= label << filled;
            filled += Bits;
            if (filled >= 8) {
                *out++ = static_cast<uint8_t>(pending);
                pending >>= 8;
                filled -= 8;
            }
        }
        d_pending = pending;
        d_position += symbol.carriers * Bits;
        return 0;
    }

    void begin(const section& field)
    {
        d_bytes.resize(field.buffer_size());
        d_position = 0;
        d_pending = 0;
    }

    const frame_plan& d_plan;
    const section d_header;
    bytes d_bytes;
    int d_position = 0;     //!< the bits received so far
    unsigned d_pending = 0; //!< those of them that belong to the unfinished byte
};

} // namespace

std::unique_ptr<frame_codec> make_uncoded_codec(const frame_plan& plan)
{
    return std::make_unique<uncoded_codec>(plan);
}

} // namespace gr::slm::dsp
