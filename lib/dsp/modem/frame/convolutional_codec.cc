// SPDX-License-Identifier: GPL-3.0-or-later

// Format 2, in which the header and the payload are codewords of the convolutional code.

#include "dsp/modem/coding/joint_decoder.h"
#include "dsp/modem/coding/rate_matcher.h"
#include "frame_codec.h"

namespace gr::slm::dsp {

namespace {

//! The soft bit for a log-likelihood ratio of 1. Rounding to such steps costs under 0.01 dB.
constexpr float soft_scale = 8;

//! Walks through the symbols of the header or the payload, and gives each its share of the steps.
class section
{
public:
    section(const carrier_layout& layout, int first_symbol, packet_mode mode, int byte_count)
        : d_layout(&layout),
          d_symbol(first_symbol),
          d_mode(mode),
          d_is_header(first_symbol == 0),
          d_steps_left(trellis_steps(byte_count))
    {
    }

    bool done() const { return d_steps_left == 0; }

    symbol_shape next()
    {
        const int carriers = d_layout->data_count(d_symbol++);
        // The header fills a quarter of each symbol with repetitions, so its rate is 3/8.
        const int capacity = d_is_header ? 3 * carriers / 4 : carriers * d_mode.bits;
        const int steps = std::min(d_steps_left, steps_that_fit(capacity, d_mode.rate));
        d_steps_left -= steps;
        return { carriers, d_mode, steps };
    }

    int symbols() const
    {
        int count = 0;
        for (section rest = *this; !rest.done(); rest.next()) {
            count++;
        }
        return count;
    }

private:
    const carrier_layout* d_layout;
    int d_symbol;
    packet_mode d_mode;
    bool d_is_header;
    int d_steps_left;
};

float sum_of_magnitudes(const float* values, int count)
{
    float sum = 0;
    for (int n = 0; n < count; n++) {
        sum += std::abs(values[n]);
    }
    return sum;
}

class convolutional_codec final : public frame_codec
{
public:
    explicit convolutional_codec(const frame_plan& plan)
        : d_layout(plan.layout),
          d_header(d_layout, 0, { plan.header_bits(format2), code_rate::one_half }, header_len),
          d_header_symbols(d_header.symbols()),
          d_section(d_header)
    {
    }

    int header_symbols() const override { return d_header_symbols; }

    int payload_symbols(const packet_header& header) const override
    {
        return payload_of(header).symbols();
    }

    void encode(const packet_header& header, const bytes& packet, bytes& labels) override
    {
        labels.clear();
        pack_header(header, header_len, d_bytes);
        append_codeword(d_header, labels);
        d_bytes = packet;
        pack_payload(d_bytes, header.number, true, packet.size() + checksum_len);
        append_codeword(payload_of(header), labels);
    }

    int max_candidates() const override { return joint_decoder::max_candidates; }
    void begin_header() override { begin(d_header); }
    void begin_payload(const packet_header& header) override { begin(payload_of(header)); }

    int decode_symbol(const soft_symbol* candidates, int count) override
    {
        const rate_matcher::table& table = d_matcher.table_for(d_section.next());
        d_decoder.begin_symbol(table.shape.steps);
        for (int n = 0; n < count; n++) {
            gather_soft_bits(table, candidates[n].llrs);
            d_decoder.add_candidate(
                d_soft.data(), count > 1 ? metric_offset(candidates[n], candidates[0].cost) : 0);
        }
        return d_decoder.end_symbol();
    }

    std::optional<packet_header> finish_header() override
    {
        d_decoder.finish(d_bytes);
        return unpack_coded_header(d_bytes);
    }

    bool finish_payload(const packet_header& header, bytes& packet) override
    {
        d_decoder.finish(packet);
        return unpack_payload(packet, header, true);
    }

private:
    section payload_of(const packet_header& header) const
    {
        return { d_layout, d_header_symbols, header.mode, header.length + checksum_len };
    }

    void append_codeword(section part, bytes& labels)
    {
        convolve(d_bytes, d_coded);
        for (const uint8_t* coded = d_coded.data(); !part.done();) {
            const symbol_shape shape = part.next();
            const rate_matcher::table& table = d_matcher.table_for(shape);
            labels.resize(labels.size() + shape.carriers);
            uint8_t* out = &labels[labels.size() - shape.carriers];
            const int* source = table.sources.data();
            const float* sign = table.signs.data();
            for (int bit = 0; bit < shape.mode.bits; bit++) {
                for (int n = 0; n < shape.carriers; n++) {
                    out[n] |= (coded[*source++] ^ (std::signbit(*sign++) ? 1 : 0)) << bit;
                }
            }
            coded += ptrdiff_t{ 2 } * shape.steps;
        }
    }

    void begin(const section& part)
    {
        d_section = part;
        d_decoder.start();
    }

    //! Adds up the repetitions of each output of the encoder, and quantises the sums.
    void gather_soft_bits(const rate_matcher::table& table, const float* llrs)
    {
        d_sums.assign(size_t{ 2 } * table.shape.steps, 0);
        for (size_t n = 0; n < table.sources.size(); n++) {
            d_sums[table.sources[n]] += table.signs[n] * llrs[n];
        }
        d_soft.resize(d_sums.size());
        quantise_llrs(d_sums.data(),
                      static_cast<int>(d_sums.size()),
                      soft_scale,
                      max_soft_bit,
                      d_soft.data());
    }

    /*!
     * What turns a path's correlation with the gathered soft bits into twice its log-likelihood.
     *
     * The negative log-likelihood of a path is the distance to the nearest points, plus |LLR| for
     * each bit in which it differs from them. Repetitions that disagree cost every path alike.
     */
    int metric_offset(const soft_symbol& candidate, float reference_cost) const
    {
        const float disagreement =
            sum_of_magnitudes(candidate.llrs, candidate.carriers * candidate.bits) -
            sum_of_magnitudes(d_sums.data(), static_cast<int>(d_sums.size()));
        const float loss = soft_scale * (2 * (candidate.cost - reference_cost) + disagreement);
        int best_correlation = 0;
        for (const int16_t soft : d_soft) {
            best_correlation += std::abs(soft);
        }
        constexpr float int_range = 1e8F;
        return -best_correlation -
               static_cast<int>(std::fmax(std::fmin(loss, int_range), -int_range));
    }

    const carrier_layout& d_layout;
    const section d_header;
    const int d_header_symbols;
    section d_section; //!< the rest of what is being decoded
    rate_matcher d_matcher;
    joint_decoder d_decoder;
    bytes d_bytes;
    bytes d_coded;
    std::vector<float> d_sums;
    std::vector<int16_t> d_soft;
};

} // namespace

std::unique_ptr<frame_codec> make_convolutional_codec(const frame_plan& plan)
{
    return std::make_unique<convolutional_codec>(plan);
}

} // namespace gr::slm::dsp
