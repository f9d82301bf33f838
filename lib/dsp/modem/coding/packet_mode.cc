// SPDX-License-Identifier: GPL-3.0-or-later

#include "packet_mode.h"

#include "dsp/checks.h"

namespace gr::slm::dsp {

std::optional<std::string> name_of(code_rate rate)
{
    const auto n = static_cast<int>(rate);
    return n == 0 ? std::nullopt : std::optional(fmt::format("{}/{}", n, n + 1));
}

code_rate parse_code_rate(const std::optional<std::string>& name)
{
    for (int n = 0; n <= static_cast<int>(code_rate::three_quarters); n++) {
        if (name == name_of(static_cast<code_rate>(n))) {
            return static_cast<code_rate>(n);
        }
    }
    refuse("code_rate is '{}'; it must be '1/2', '2/3' or '3/4', or None for the uncoded format 1",
           name.value_or(""));
}

} // namespace gr::slm::dsp
