// SPDX-License-Identifier: GPL-3.0-or-later

// Format 2, in which the header and the payload are codewords of the convolutional code.

#include "dsp/modem/coding/joint_decoder.h"
#include "dsp/modem/coding/rate_matcher.h"
#include "frame_codec.h"

#include <numeric>

namespace gr::slm::dsp {

namespace {

//! The soft bit for a log-likelihood ratio of 1. Rounding to such steps costs under 0.01 dB.
constexpr float soft_scale = 8;

//! Walks through the stretches of the header or the payload, and gives each its share of the steps.
class section
{
public:
    section(const frame_plan& plan, int first_symbol, packet_mode mode, int byte_count)
        : d_plan(&plan),
          d_symbol(first_symbol),
          d_mode(mode),
          d_is_header(first_symbol == 0),
          d_steps_left(trellis_steps(byte_count))
    {
    }

    bool done() const { return d_steps_left == 0 && d_next == 0; }

    stretch_shape next()
    {
        const std::vector<stretch>& stretches = d_plan->stretches(format2, d_symbol);
        if (d_next == 0) {
            d_room = d_room_used = 0;
            for (const stretch& each : stretches) {
                d_room += room_in(each);
            }
            d_steps = std::min(d_steps_left, d_room);
            d_steps_left -= d_steps;
        }
        // The last symbol's steps are shared in proportion, and zeros extend the tail so that no
        // stretch is without one.
        const stretch& latest = stretches[d_next++];
        const int64_t before = d_steps * d_room_used / d_room;
        d_room_used += room_in(latest);
        const auto steps = static_cast<int>(d_steps * d_room_used / d_room - before);
        if (d_next == stretches.size()) {
            d_next = 0;
            d_symbol++;
        }
        return {
            static_cast<int>(latest.carriers.size()), d_mode, std::max(1, steps), latest.subblock
        };
    }

    int symbols() const
    {
        section rest = *this;
        while (!rest.done()) {
            rest.next();
        }
        return rest.d_symbol - d_symbol;
    }

private:
    int room_in(const stretch& each) const
    {
        // The header fills a quarter of each stretch with repetitions, so its rate is 3/8.
        const auto carriers = static_cast<int>(each.carriers.size());
        return steps_that_fit(d_is_header ? 3 * carriers / 4 : carriers * d_mode.bits, d_mode.rate);
    }

    const frame_plan* d_plan;
    int d_symbol;
    packet_mode d_mode;
    bool d_is_header;
    int64_t d_steps_left;
    size_t d_next = 0;       //!< the stretch of the current symbol
    int64_t d_steps = 0;     //!< of that symbol
    int64_t d_room = 0;      //!< the steps that would fit into it
    int64_t d_room_used = 0; //!< and into its stretches so far
};

float sum_of_magnitudes(const float* values, int count)
{
    return std::transform_reduce(
        values, values + count, 0.0F, std::plus<>(), [](float x) { return std::abs(x); });
}

class convolutional_codec final : public frame_codec
{
public:
    explicit convolutional_codec(const frame_plan& plan)
        : d_plan(plan),
          d_header(plan, 0, { plan.header_bits(format2), code_rate::one_half }, header_len),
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

    int decode_stretch(const soft_symbol* candidates, int count) override
    {
        const rate_matcher::table& table = d_matcher.table_for(d_section.next());
        d_decoder.begin_stretch(table.shape.steps);
        for (int n = 0; n < count; n++) {
            gather_soft_bits(table, candidates[n].llrs);
            d_decoder.add_candidate(
                d_soft.data(), count > 1 ? metric_offset(candidates[n], candidates[0].cost) : 0);
        }
        return d_decoder.end_stretch();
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
        return { d_plan, d_header_symbols, header.mode, header.length + checksum_len };
    }

    void append_codeword(section field, bytes& labels)
    {
        convolve(d_bytes, d_coded);
        d_coded.resize(d_coded.size() + size_t{ 2 } * d_plan.scorer->table().index_len());
        for (const uint8_t* coded = d_coded.data(); !field.done();) {
            const stretch_shape shape = field.next();
            const rate_matcher::table& table = d_matcher.table_for(shape);
            const int carriers = shape.carriers; // a copy that no byte can alias
            uint8_t* out = &*labels.insert(labels.end(), table.masks.begin(), table.masks.end());
            const int* sources = table.sources.data();
            for (int bit = 0; bit < shape.mode.bits; bit++, sources += carriers) {
                for (int n = 0; n < carriers; n++) {
                    out[n] ^= coded[sources[n]] << bit;
                }
            }
            coded += ptrdiff_t{ 2 } * shape.steps;
        }
    }

    void begin(const section& field)
    {
        d_section = field;
        d_decoder.start();
    }

    //! Adds up the repetitions of each output of the encoder, and quantises the sums.
    void gather_soft_bits(const rate_matcher::table& table, const float* llrs)
    {
        d_sums.assign(size_t{ 2 } * table.shape.steps, 0);
        for (size_t n = 0; n < table.sources.size(); n++) {
            // Reading a sum just after it was cleared stalls the CPU, and only repetitions need it.
            float& sum = d_sums[table.sources[n]];
            sum = table.signs[n] * llrs[n] + (table.has_repetitions ? sum : 0);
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

    const frame_plan& d_plan;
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
