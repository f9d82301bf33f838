// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/slm/predistorter.h>

#include "common/burst_filter.h"
#include "dsp/amplifier/predistortion.h"

namespace gr::slm {

class predistorter_impl : public burst_filter<predistorter>
{
public:
    predistorter_impl(const dsp::amplifier::inverse_curve& curve,
                      int interpolation,
                      const std::string& len_tag_key)
        : gr::block("predistorter",
                    gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 1, sizeof(gr_complex))),
          burst_filter(len_tag_key),
          d_predistortion(curve, interpolation),
          d_factor(interpolation),
          d_stated_key(len_tag_key),
          d_watches_keys(interpolation > 1 && !len_tag_key.empty())
    {
        reserve(dsp::amplifier::burst_interpolator::most_held, d_factor);
        set_relative_rate(d_factor, 1);
        set_tag_propagation_policy(TPP_DONT);
    }

    std::vector<float> taps() const override { return d_predistortion.interpolator().taps(); }

private:
    size_t held() const override { return d_predistortion.interpolator().held(); }
    size_t flush(gr_complex* out) override { return d_predistortion.flush(out); }
    void restart() override { d_predistortion.restart(); }

    size_t push(const gr_complex* in, size_t count, gr_complex* out) override
    {
        const bool has_warned = d_predistortion.unusable() > 0;
        const size_t written = d_predistortion.push(in, count, out);
        if (!has_warned && d_predistortion.unusable() > 0) {
            d_logger->warn("the input holds NaN or Inf; such samples count as zero");
        }
        if (d_watches_keys && d_other_length_key) {
            d_watches_keys = false;
            d_logger->warn(
                "len_tag_key is '{}', but the stream has '{}' tags instead. They are not "
                "scaled by the interpolation, so a radio would cut each burst short. Set "
                "len_tag_key to that key.",
                d_stated_key,
                pmt::write_string(d_other_length_key));
        }
        return written;
    }

    void took(const gr::tag_t& tag) override
    {
        gr::tag_t moved = tag;
        moved.offset = tag.offset * d_factor + (is_end_tag(tag) ? d_factor - 1 : 0);
        if (const std::optional<uint64_t> length = burst_length(tag)) {
            const uint64_t scaled = std::min(*length, INT64_MAX / d_factor) * d_factor;
            moved.value = pmt::is_integer(tag.value) ? pmt::from_long(static_cast<long>(scaled))
                                                     : pmt::from_uint64(scaled);
            d_watches_keys = false;
        } else if (d_watches_keys && looks_like_length(tag)) {
            d_other_length_key = tag.key;
        }
        add_item_tag(0, moved);
    }

    //! A stream without any length tag is no fault, so only such a tag shows a wrong key.
    bool looks_like_length(const gr::tag_t& tag) const
    {
        const std::string key = pmt::write_string(tag.key);
        return count_in(tag.value) && key != d_stated_key && key.find("len") != std::string::npos;
    }

    dsp::amplifier::predistortion d_predistortion;
    const uint64_t d_factor;
    const std::string d_stated_key;
    bool d_watches_keys;
    pmt::pmt_t d_other_length_key;
};

predistorter::sptr predistorter::make(const std::vector<double>& input_db,
                                      const std::vector<double>& output_db,
                                      const std::vector<double>& phase_deg,
                                      double full_scale_db,
                                      int interpolation,
                                      const std::string& len_tag_key)
{
    return gnuradio::make_block_sptr<predistorter_impl>(
        dsp::amplifier::inverse_curve(input_db, output_db, phase_deg, full_scale_db),
        interpolation,
        len_tag_key);
}

std::vector<gr_complex> predistort(const std::vector<gr_complex>& samples,
                                   const std::vector<double>& input_db,
                                   const std::vector<double>& output_db,
                                   const std::vector<double>& phase_deg,
                                   double full_scale_db)
{
    std::vector<gr_complex> out(samples.size());
    dsp::amplifier::predistortion({ input_db, output_db, phase_deg, full_scale_db }, 1)
        .push(samples.data(), samples.size(), out.data());
    return out;
}

} // namespace gr::slm
