// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/slm/carriers.h>
#include <gnuradio/slm/search_passes.h>

#include <optional>
#include <string>
#include <variant>

namespace gr::slm {

//! The arguments that define a frame. All but the mode of format 2 must match at both ends.
struct frame_options {
    carrier_lists occupied_carriers;
    carrier_lists pilot_carriers;
    pilot_lists pilot_symbols;
    //! The cyclic prefix in samples, from 0 to N.
    int cp_len = 16;
    //! Bits per carrier in the header of format 1: 1, 2, 3, 4 or 6.
    int bps_header = 1;
    //! Bits per carrier in the payload. A receiver needs this for format 1 alone.
    int bps_payload = 1;
    //! For format 1: N values with DC at N/2, zero on every second carrier, at any scale.
    std::optional<std::vector<gr_complex>> sync_word1 = std::nullopt;
    //! For format 1: N values likewise, on all carriers. An empty vector leaves this word out.
    std::optional<std::vector<gr_complex>> sync_word2 = std::nullopt;
    //! Whether format 1 whitens its payload. Format 2 always does.
    bool scramble_bits = true;
    //! "1/2", "2/3" or "3/4" sends format 2, and no value sends the uncoded format 1.
    std::optional<std::string> code_rate = std::nullopt;
};

//! All arguments of ofdm_tx and ofdm_rx. Each block ignores those that belong to the other.
struct modem_options : frame_options {
    //! Starts from the defaults, on the given carriers.
    modem_options(carriers::layout layout = carriers::wifi())
        : frame_options{ std::move(layout.occupied_carriers),
                         std::move(layout.pilot_carriers),
                         std::move(layout.pilot_symbols) }
    {
    }

    //! The key of the tag that holds the length of a packet or a burst.
    std::string packet_length_tag_key = "packet_length";
    //! Writes the block's intermediate signals to .dat files in the working directory.
    bool debug_log = false;

    //! Transmitter: the samples of raised-cosine edge between symbols, up to cp_len.
    int rolloff = 0;
    //! Transmitter: the mean power below full scale. No value picks the highest safe level.
    std::optional<double> backoff_db;
    //! Transmitter: peaks are judged at this multiple of the sample rate: 1, 2, 4 or 8.
    int oversample = 4;
    //! Transmitter: the zeros after each burst. No value is 0 in format 1, usrp_tail in format 2.
    std::optional<int> tail;
    //! Transmitter: the distortion that peak cancellation may add, in dB, or "auto".
    std::optional<std::variant<double, std::string>> evm_db;

    //! Receiver: the key of the tag with the payload's symbols. An empty key leaves the tag out.
    std::string frame_length_tag_key = "frame_length";
    //! Receiver: the key of the tag with the packet's number. An empty key leaves the tag out.
    std::string packet_num_tag_key = "packet_num";

    //! Transmitter: how often the search of a per_subblock set visits each subblock.
    int passes = default_passes;
    //! Transmitter: the zeros before each burst, for a radio that is mute while it switches on.
    int lead = 0;
};

} // namespace gr::slm
