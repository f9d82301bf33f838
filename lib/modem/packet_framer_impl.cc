// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/packet_framer.h>

#include "common/buffer_size.h"
#include "common/tags.h"
#include "dsp/modem/frame/frame_encoder.h"
#include "packet_collector.h"
#include "slm/ports.h"

namespace gr::slm {

class packet_framer_impl : public with_large_output<packet_framer>
{
public:
    packet_framer_impl(const frame_format& format, const std::string& len_tag_key)
        : gr::block(
              "packet_framer", gr::io_signature::make(1, 1, 1), symbol_port(format.candidates())),
          d_format(format),
          d_len_tag_key(required_key("packet_length_tag_key", len_tag_key)),
          d_collector(d_len_tag_key, d_logger),
          d_encoder(d_format.plan())
    {
        set_tag_propagation_policy(TPP_DONT);
        // Room for many short frames, so that the next block seldom waits for a wake-up.
    }

    uint64_t refused_packets() const override { return d_collector.refused_packets(); }

    bool start() override
    {
        d_collector.clear();
        d_encoder.abandon();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_encoder.remaining() > 0 ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<gr_complex*>(output_items[0]);
        d_collector.offer(input_items[0],
                          nitems_read(0),
                          ninput_items[0],
                          [this](auto& tags, uint64_t first, uint64_t end) {
                              get_tags_in_range(tags, 0, first, end);
                          });
        int produced = 0;
        for (; produced < noutput_items; produced++, out += d_format.plan().fft_len) {
            if (d_encoder.remaining() == 0) {
                if (!d_collector.collect()) {
                    break;
                }
                open_frame(nitems_written(0) + produced);
            }
            d_encoder.next(out);
        }
        consume_each(d_collector.taken());
        return produced;
    }

private:
    void open_frame(uint64_t offset)
    {
        d_encoder.start(d_collector.packet(), d_format.plan().initial_mode);
        add_item_tag(0, offset, d_len_tag_key, pmt::from_long(d_encoder.remaining()));
        for (const gr::tag_t& tag : d_collector.tags()) {
            add_item_tag(0, offset, tag.key, tag.value, tag.srcid);
        }
        d_collector.clear();
    }

    const frame_format d_format;
    const pmt::pmt_t d_len_tag_key;
    packet_collector d_collector;
    dsp::frame_encoder d_encoder;
};

packet_framer::sptr packet_framer::make(const frame_format& format, const std::string& len_tag_key)
{
    return gnuradio::make_block_sptr<packet_framer_impl>(format, len_tag_key);
}

} // namespace gr::slm
