// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <string>

namespace gr::slm::dsp {

//! The values are those that the header of format 2 carries.
enum class code_rate { uncoded, one_half, two_thirds, three_quarters };

//! The two frame formats, which index arrays.
enum frame_kind { format1, format2, frame_kinds };

//! How one packet is sent.
struct packet_mode {
    int bits; //!< per carrier
    code_rate rate;

    frame_kind format() const { return rate == code_rate::uncoded ? format1 : format2; }
};

//! The rate for a name such as "1/2", where no name means uncoded. Refuses any other name.
code_rate parse_code_rate(const std::optional<std::string>& name);

//! The inverse of parse_code_rate().
std::optional<std::string> name_of(code_rate rate);

} // namespace gr::slm::dsp
