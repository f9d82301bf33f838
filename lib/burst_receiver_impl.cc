// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/burst_receiver.h>

#include "dsp/link/receiver.h"
#include "ports.h"
#include "tags.h"

#include <atomic>

namespace gr::slm {

class burst_receiver_impl : public burst_receiver
{
public:
    burst_receiver_impl(const frame_format& format,
                        const std::string& length_key,
                        const std::string& symbols_key,
                        const std::string& number_key)
        : gr::block("burst_receiver",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, 1)),
          d_format(format),
          d_length_key(required_key("packet_length_tag_key", length_key)),
          d_symbols_key(optional_key(symbols_key)),
          d_number_key(optional_key(number_key)),
          d_receiver(std::make_unique<dsp::receiver>(d_format.plan()))
    {
        check_keys_differ({ { "packet_length_tag_key", length_key },
                            { "frame_length_tag_key", symbols_key },
                            { "packet_num_tag_key", number_key } });
        set_tag_propagation_policy(TPP_DONT);
    }

    uint64_t received_packets() const override { return d_received; }
    uint64_t failed_packets() const override { return d_failed; }

    bool start() override
    {
        d_receiver = std::make_unique<dsp::receiver>(d_format.plan());
        d_packets.clear();
        d_sent = 0;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_packets.empty() ? 1 : 0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (d_packets.empty()) {
            d_failed += d_receiver->push(
                static_cast<const gr_complex*>(input_items[0]), ninput_items[0], d_packets);
            d_received += d_packets.size();
            consume_each(ninput_items[0]);
        }
        auto* out = static_cast<uint8_t*>(output_items[0]);
        int produced = 0;
        while (produced < noutput_items && !d_packets.empty()) {
            const dsp::bytes& data = d_packets.front().data;
            if (d_sent == 0) {
                describe(d_packets.front(), nitems_written(0) + produced);
            }
            const auto count = std::min<size_t>(noutput_items - produced, data.size() - d_sent);
            std::copy_n(&data[d_sent], count, out + produced);
            produced += static_cast<int>(count);
            d_sent += count;
            if (d_sent == data.size()) {
                d_packets.pop_front();
                d_sent = 0;
            }
        }
        return produced;
    }

private:
    void describe(const dsp::received_packet& packet, uint64_t offset)
    {
        add_item_tag(
            0, offset, d_length_key, pmt::from_long(static_cast<long>(packet.data.size())));
        if (d_symbols_key) {
            add_item_tag(0, offset, d_symbols_key, pmt::from_long(packet.payload_symbols));
        }
        if (d_number_key) {
            add_item_tag(0, offset, d_number_key, pmt::from_long(packet.number));
        }
        add_item_tag(0, offset, d_snr_key, pmt::from_float(packet.snr_db));
        add_item_tag(0, offset, d_start_key, pmt::from_uint64(std::max<int64_t>(packet.start, 0)));
    }

    const frame_format d_format;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_symbols_key;
    const pmt::pmt_t d_number_key;
    const pmt::pmt_t d_snr_key = pmt::intern("snr_db");
    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    std::unique_ptr<dsp::receiver> d_receiver;
    std::deque<dsp::received_packet> d_packets;
    size_t d_sent = 0; //!< bytes of the first packet
    std::atomic<uint64_t> d_received{ 0 };
    std::atomic<uint64_t> d_failed{ 0 };
};

burst_receiver::sptr burst_receiver::make(const frame_format& format,
                                          const std::string& packet_length_tag_key,
                                          const std::string& frame_length_tag_key,
                                          const std::string& packet_num_tag_key)
{
    return gnuradio::make_block_sptr<burst_receiver_impl>(
        format, packet_length_tag_key, frame_length_tag_key, packet_num_tag_key);
}

} // namespace gr::slm
