// SPDX-License-Identifier: GPL-3.0-or-later

#include "tags.h"

#include "dsp/checks.h"

namespace gr::slm {

pmt::pmt_t required_key(const char* name, const std::string& key)
{
    if (key.empty()) {
        dsp::refuse("{} is empty; it must be the name of a stream tag", name);
    }
    return pmt::intern(key);
}

pmt::pmt_t optional_key(const std::string& key) { return key.empty() ? nullptr : pmt::intern(key); }

void check_keys_differ(const std::vector<std::pair<const char*, std::string>>& keys)
{
    for (auto a = keys.begin(); a != keys.end(); ++a) {
        for (auto b = a + 1; b != keys.end(); ++b) {
            if (!a->second.empty() && a->second == b->second) {
                dsp::refuse(
                    "{} and {} are both '{}'; they must differ", a->first, b->first, a->second);
            }
        }
    }
}

std::vector<pmt::pmt_t> index_values(int num_candidates)
{
    std::vector<pmt::pmt_t> values(num_candidates);
    for (int j = 0; j < num_candidates; j++) {
        values[j] = pmt::from_long(j);
    }
    return values;
}

std::optional<uint64_t> count_in(const pmt::pmt_t& value)
{
    if (pmt::is_integer(value)) {
        return pmt::to_long(value);
    }
    return pmt::is_uint64(value) ? std::optional(pmt::to_uint64(value)) : std::nullopt;
}

} // namespace gr::slm
