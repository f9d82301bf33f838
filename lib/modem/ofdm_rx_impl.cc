// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/ofdm_rx.h>

#include "common/buffer_size.h"
#include "common/end_of_stream.h"
#include "common/tags.h"
#include "dsp/modem/link/receiver.h"
#include "modem_support.h"

#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::slm {

namespace {

//! After this many preambles in a row without a valid header, the block explains the likely causes.
constexpr int unreadable_before_warning = 20;

uint64_t start_of(const dsp::burst_report& burst) { return std::max<int64_t>(burst.start, 0); }

pmt::pmt_t dictionary_of(const dsp::burst_report& burst)
{
    const dsp::packet_header& header = burst.header;
    const auto rate = header.mode.bits > 0 ? dsp::name_of(header.mode.rate) : std::nullopt;
    pmt::pmt_t entries = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        entries = pmt::dict_add(entries, pmt::intern(key), value);
    };
    add("channel", pmt::init_c32vector(burst.channel.size(), burst.channel));
    add("burst_start", pmt::from_uint64(start_of(burst)));
    add("packet_num", pmt::from_long(header.number));
    add("packet_length", pmt::from_long(header.length));
    add("carrier_offset", pmt::from_double(burst.carrier_offset));
    add("evm_db", pmt::from_double(burst.evm_db()));
    add("snr_db", pmt::from_double(burst.snr_db));
    add("code_rate", rate ? pmt::intern(*rate) : pmt::PMT_NIL);
    add("bps_payload", pmt::from_long(header.mode.bits));
    add("crc_ok", pmt::from_bool(burst.intact));
    return entries;
}

} // namespace

class ofdm_rx_impl : public ofdm_rx
{
public:
    ofdm_rx_impl(const std::string& name, frame_format format, const modem_options& options)
        : gr::block(name,
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, 1)),
          d_format(std::move(format)),
          d_length_key(required_key("packet_length_tag_key", options.packet_length_tag_key)),
          d_symbols_key(optional_key(options.frame_length_tag_key)),
          d_number_key(optional_key(options.packet_num_tag_key)),
          d_receiver(d_format.plan(), [this](const dsp::burst_report& burst) { take(burst); }),
          d_packets_file(options.debug_log, "post-payload-crc.dat")
    {
        check_keys_differ({ { "packet_length_tag_key", options.packet_length_tag_key },
                            { "frame_length_tag_key", options.frame_length_tag_key },
                            { "packet_num_tag_key", options.packet_num_tag_key } });
        set_tag_propagation_policy(TPP_DONT);
        ask_for_input_buffer(*this, 2 * large_buffer_len);
        message_port_register_out(d_symbols_port);
        message_port_register_out(d_bursts_port);
    }

    const frame_format& format() const override { return d_format; }
    uint64_t received_packets() const override { return d_received; }
    uint64_t failed_packets() const override { return d_failed; }
    float snr_db() const override { return d_snr_db; }

    bool start() override
    {
        d_receiver.restart();
        d_finished = false;
        d_bytes.clear();
        d_tags.clear();
        d_sent = d_tags_sent = 0;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = d_sent == d_bytes.size() && (d_finished || !input_has_ended(*this)) ? 1 : 0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (d_sent == d_bytes.size()) {
            receive(static_cast<const gr_complex*>(input_items[0]), ninput_items[0]);
            consume_each(ninput_items[0]);
            if (ninput_items[0] == 0 && input_has_ended(*this)) {
                d_receiver.finish();
                d_finished = true;
            }
        }
        const auto count = std::min<size_t>(noutput_items, d_bytes.size() - d_sent);
        std::copy_n(d_bytes.data() + d_sent, count, static_cast<uint8_t*>(output_items[0]));
        d_sent += count;
        const uint64_t end = nitems_written(0) + count;
        for (; d_tags_sent < d_tags.size() && d_tags[d_tags_sent].offset < end; d_tags_sent++) {
            add_item_tag(0, d_tags[d_tags_sent]);
        }
        return static_cast<int>(count);
    }

private:
    bool is_connected(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    void receive(const gr_complex* samples, int count)
    {
        d_bytes.clear();
        d_tags.clear();
        d_sent = d_tags_sent = 0;
        d_reporting = is_connected(d_symbols_port) || is_connected(d_bursts_port);
        d_receiver.keep_carriers(d_reporting);
        d_receiver.push(samples, count);
        if (!d_warned && d_receiver.unreadable_preambles() >= unreadable_before_warning) {
            d_warned = true;
            d_logger->warn(
                "found {:d} preambles in a row without a valid header. This block receives only "
                "slm.ofdm_tx, not the stock OFDM transmitter or a chain around slm.modulator. If "
                "that is the sender, check that both ends have the same candidates, cp_len, "
                "carriers and sample rate, and that I and Q are not swapped.",
                d_receiver.unreadable_preambles());
        }
    }

    void take(const dsp::burst_report& burst)
    {
        d_snr_db = burst.snr_db;
        if (burst.intact) {
            queue_packet(burst);
        }
        ++(burst.intact ? d_received : d_failed);
        if (d_reporting) {
            const pmt::pmt_t entries = dictionary_of(burst);
            message_port_pub(d_bursts_port, entries);
            if (is_connected(d_symbols_port)) {
                message_port_pub(
                    d_symbols_port,
                    pmt::cons(entries, pmt::init_c32vector(burst.carriers.size(), burst.carriers)));
            }
        }
    }

    void queue_packet(const dsp::burst_report& burst)
    {
        const auto tag = [&](const pmt::pmt_t& key, pmt::pmt_t value) {
            if (key) {
                gr::tag_t& added = d_tags.emplace_back();
                added.offset = nitems_written(0) + d_bytes.size();
                added.key = key;
                added.value = std::move(value);
            }
        };
        tag(d_length_key, pmt::from_long(burst.header.length));
        tag(d_symbols_key, pmt::from_long(burst.payload_symbols));
        tag(d_number_key, pmt::from_long(burst.header.number));
        tag(d_snr_key, pmt::from_float(burst.snr_db));
        tag(d_start_key, pmt::from_uint64(start_of(burst)));
        d_bytes.insert(d_bytes.end(), burst.packet.begin(), burst.packet.end());
        d_packets_file.write(burst.packet);
    }

    const frame_format d_format;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_symbols_key;
    const pmt::pmt_t d_number_key;
    const pmt::pmt_t d_snr_key = pmt::intern("snr_db");
    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    const pmt::pmt_t d_symbols_port = pmt::intern("symbols");
    const pmt::pmt_t d_bursts_port = pmt::intern("bursts");
    dsp::receiver d_receiver;
    debug_file d_packets_file;

    dsp::bytes d_bytes; //!< the packets that wait for room in the output
    std::vector<gr::tag_t> d_tags;
    size_t d_sent = 0;
    size_t d_tags_sent = 0;
    bool d_reporting = false;
    bool d_finished = false; //!< whether the receiver knows that the stream has ended
    bool d_warned = false;
    std::atomic<uint64_t> d_received{ 0 };
    std::atomic<uint64_t> d_failed{ 0 };
    std::atomic<float> d_snr_db{ std::numeric_limits<float>::quiet_NaN() };
};

ofdm_rx::sptr ofdm_rx::make(const candidate_set& candidates, const modem_options& options)
{
    auto block = gnuradio::make_block_sptr<ofdm_rx_impl>(
        "ofdm_rx", frame_format(candidates, options), options);
    gr::logger logger(block->name());
    hint_at_wider_carriers(logger, candidates.fft_len(), options);
    return block;
}

burst_receiver::sptr burst_receiver::make(const frame_format& format,
                                          const std::string& packet_length_tag_key,
                                          const std::string& frame_length_tag_key,
                                          const std::string& packet_num_tag_key)
{
    modem_options options;
    options.packet_length_tag_key = packet_length_tag_key;
    options.frame_length_tag_key = frame_length_tag_key;
    options.packet_num_tag_key = packet_num_tag_key;
    return gnuradio::make_block_sptr<ofdm_rx_impl>("burst_receiver", format, options);
}

} // namespace gr::slm
