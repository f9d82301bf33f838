// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/frame_precoder.h>

#include "common/buffer_size.h"
#include "common/end_of_stream.h"
#include "common/missing_tag_watch.h"
#include "common/tags.h"
#include "dsp/precoding/frame_queue.h"

#include <atomic>

namespace gr::slm {

class frame_precoder_impl : public with_large_output<frame_precoder>
{
public:
    frame_precoder_impl(const dsp::precoder_options& options,
                        const std::string& len_tag_key,
                        std::optional<double> level,
                        int nthreads)
        : gr::block("frame_precoder",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_len_tag_key(required_key("len_tag_key", len_tag_key)),
          d_level(dsp::check_peak_level(level).value_or(0)),
          d_queue(
              options, nthreads, [this](const std::string& text) { d_logger->warn("{:s}", text); }),
          d_period(options.layout.period()),
          d_tag_watch(len_tag_key,
                      "Without that tag, the samples go out unrotated. Set len_tag_key to the "
                      "length tag of the cyclic prefixer.")
    {
        ask_for_input_buffer(*this, large_buffer_len);
    }

    std::optional<double> level() const override
    {
        const double level = d_level;
        return level > 0 ? std::optional(level) : std::nullopt;
    }

    void set_level(std::optional<double> level) override
    {
        d_level = dsp::check_peak_level(level).value_or(0);
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        d_queue.restart();
        return true;
    }

    bool stop() override
    {
        if (!d_has_seen_frame) {
            d_tag_watch.give_up(*d_logger);
        }
        return with_large_output::stop();
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] =
            d_queue.has_output() || (d_queue.in_frame() && input_has_ended(*this)) ? 0 : 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        d_queue.set_level(level());
        if (ninput_items[0] == 0 && input_has_ended(*this)) {
            d_queue.end_frame();
        }
        consume_each(take(static_cast<const gr_complex*>(input_items[0]), ninput_items[0]));
        return d_queue.pop(static_cast<gr_complex*>(output_items[0]), noutput_items);
    }

private:
    //! Takes as many of the samples as there is room for, and returns their number.
    int take(const gr_complex* in, int count)
    {
        const uint64_t first = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, count, d_len_tag_key);
        std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        auto tag = d_tags.cbegin();
        int taken = 0;
        while (taken < count && d_queue.has_room()) {
            for (; tag != d_tags.cend() && tag->offset == first + taken; ++tag) {
                start_frame(*tag);
            }
            const int end = tag == d_tags.cend() ? count : static_cast<int>(tag->offset - first);
            if (!d_queue.in_frame()) {
                watch_outside(in, taken, end);
            }
            taken += d_queue.push(in + taken, end - taken);
        }
        return taken;
    }

    void start_frame(const gr::tag_t& tag)
    {
        d_has_seen_frame = true;
        const uint64_t length = count_in(tag.value).value_or(0);
        if (length > 0 && length <= INT64_MAX) {
            d_queue.start_frame(length);
            warn_of_outside();
            return;
        }
        d_queue.end_frame();
        if (!std::exchange(d_warned_of_outside, true)) {
            d_logger->warn(
                "the length tag on sample {} is {}; it must be an integer (not a float) above 0, "
                "so the samples up to the next one go out unrotated",
                tag.offset,
                pmt::write_string(tag.value));
        }
    }

    //! Zeros between frames are a pause, and anything else there is worth a warning.
    void watch_outside(const gr_complex* in, int first, int end)
    {
        if (d_warned_of_outside) {
            return;
        }
        const auto* signal =
            std::find_if(in + first, in + end, [](gr_complex x) { return x != 0.0F; });
        const auto count = static_cast<int>(in + end - signal);
        if (count > 0 && !d_first_outside) {
            d_first_outside = nitems_read(0) + (signal - in);
        }
        if (d_has_seen_frame) {
            warn_of_outside();
            return;
        }
        std::vector<gr::tag_t> others;
        get_tags_in_window(others, 0, first, end);
        d_tag_watch.observe(others, dsp::ceil_div(count, d_period), *d_logger);
        d_warned_of_outside = !d_tag_watch.waiting();
    }

    void warn_of_outside()
    {
        if (d_first_outside && !std::exchange(d_warned_of_outside, true)) {
            d_logger->warn(
                "sample {} lies outside any frame. Such samples go out unrotated, and "
                "this is said only once. Each frame needs a '{}' tag that counts samples.",
                *d_first_outside,
                pmt::symbol_to_string(d_len_tag_key));
        }
    }

    const pmt::pmt_t d_len_tag_key;
    std::atomic<double> d_level; //!< 0 for none
    dsp::frame_queue d_queue;
    const int d_period;
    missing_tag_watch d_tag_watch;
    std::vector<gr::tag_t> d_tags;
    std::optional<uint64_t> d_first_outside;
    bool d_has_seen_frame = false;
    bool d_warned_of_outside = false;
};

frame_precoder::sptr frame_precoder::make(int fft_len,
                                          int cp_len,
                                          const std::string& len_tag_key,
                                          int rolloff,
                                          std::optional<double> level,
                                          std::optional<double> max_phase,
                                          const std::vector<int>& fixed_carriers,
                                          int iterations,
                                          int nthreads)
{
    const dsp::precoder_options options{
        { fft_len, cp_len, rolloff }, max_phase, fixed_carriers, iterations
    };
    return gnuradio::make_block_sptr<frame_precoder_impl>(options, len_tag_key, level, nthreads);
}

} // namespace gr::slm
