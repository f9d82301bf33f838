// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/ofdm_tx.h>

#include "common/buffer_size.h"
#include "common/tags.h"
#include "dsp/checks.h"
#include "dsp/modem/link/transmitter.h"
#include "modem_support.h"
#include "packet_collector.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <mutex>

namespace gr::slm {

class ofdm_tx_impl : public with_large_output<ofdm_tx>
{
public:
    ofdm_tx_impl(const candidate_set& candidates, const modem_options& options)
        : gr::block("ofdm_tx",
                    gr::io_signature::make(1, 1, 1),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_format(candidates, options),
          d_length_key(required_key("packet_length_tag_key", options.packet_length_tag_key)),
          d_collector(d_length_key, d_logger),
          d_transmitter(d_format.candidates().table(), d_format.plan(), options),
          d_settings(d_transmitter.settings_for(d_format.plan().initial_mode)),
          d_active(candidates.num_candidates()),
          d_carriers_file(options.debug_log, "tx-post-allocator.dat"),
          d_samples_file(options.debug_log, "tx-signal.dat")
    {
        set_tag_propagation_policy(TPP_DONT);
        hint_at_wider_carriers(*d_logger, candidates.fft_len(), options);
    }

    const frame_format& format() const override { return d_format; }

    void set_mode(int bps_payload, const std::optional<std::string>& code_rate) override
    {
        const dsp::burst_settings fresh = d_transmitter.settings_for(
            { dsp::check_modulation("bps_payload", bps_payload), dsp::parse_code_rate(code_rate) });
        const std::scoped_lock lock(d_settings_mutex);
        d_settings = fresh;
    }

    void set_active_candidates(int n) override
    {
        d_active = dsp::check_range(
            "n, the number of active candidates,", n, 1, d_format.candidates().num_candidates());
    }

    int active_candidates() const override { return d_active; }

    int64_t burst_length(int packet_len) const override
    {
        return d_transmitter.burst_len(packet_len, settings());
    }

    int tail() const override { return settings().tail; }
    double backoff_db() const override { return settings().backoff_db; }

    std::optional<double> evm_budget_db() const override
    {
        const std::optional<dsp::peak_budget> peaks = settings().peaks;
        return peaks ? std::optional(peaks->evm_db) : std::nullopt;
    }

    uint64_t limited_samples() const override { return d_limited; }
    uint64_t refused_packets() const override { return d_collector.refused_packets(); }

    bool start() override
    {
        d_collector.clear();
        d_transmitter.abandon();
        d_unsent = 0;
        d_end_tag.reset();
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = between_bursts() ? 1 : 0;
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
        while (produced < noutput_items) {
            if (between_bursts()) {
                if (!d_collector.collect()) {
                    break;
                }
                open_burst(nitems_written(0) + produced);
            }
            if (d_unsent == 0) {
                fetch_piece();
            }
            const int count = std::min(noutput_items - produced, d_unsent);
            std::copy_n(d_piece, count, out + produced);
            d_piece += count;
            d_unsent -= count;
            produced += count;
            if (d_end_tag && between_bursts()) {
                d_end_tag->offset = nitems_written(0) + produced - 1;
                add_item_tag(0, *d_end_tag);
                d_end_tag.reset();
            }
        }
        consume_each(d_collector.taken());
        return produced;
    }

private:
    dsp::burst_settings settings() const
    {
        const std::scoped_lock lock(d_settings_mutex);
        return d_settings;
    }

    bool between_bursts() const { return d_unsent == 0 && d_transmitter.done(); }

    void open_burst(uint64_t offset)
    {
        const dsp::burst_settings current = settings();
        const dsp::bytes& packet = d_collector.packet();
        d_transmitter.start(packet, current, d_active);
        const int64_t length = d_transmitter.burst_len(static_cast<int>(packet.size()), current);
        add_item_tag(0, offset, d_length_key, pmt::from_long(length));
        for (const gr::tag_t& tag : d_collector.tags()) {
            if (tag.key == d_end_key) {
                d_end_tag = tag;
            } else {
                add_item_tag(0, offset, tag.key, tag.value, tag.srcid);
            }
        }
        d_collector.clear();
    }

    void fetch_piece()
    {
        const std::vector<gr_complex>& piece = d_transmitter.next();
        d_piece = piece.data();
        d_unsent = static_cast<int>(piece.size());
        d_limited = d_transmitter.limited_samples();
        d_carriers_file.write(d_transmitter.carriers());
        d_samples_file.write(piece);
    }

    const frame_format d_format;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    packet_collector d_collector;
    dsp::transmitter d_transmitter;
    mutable std::mutex d_settings_mutex;
    dsp::burst_settings d_settings;
    std::atomic<int> d_active;
    std::atomic<uint64_t> d_limited{ 0 };
    debug_file d_carriers_file;
    debug_file d_samples_file;

    const gr_complex* d_piece = nullptr; //!< the samples that wait for room in the output
    int d_unsent = 0;
    std::optional<gr::tag_t> d_end_tag;
};

ofdm_tx::sptr ofdm_tx::make(const candidate_set& candidates, const modem_options& options)
{
    return gnuradio::make_block_sptr<ofdm_tx_impl>(candidates, options);
}

} // namespace gr::slm
