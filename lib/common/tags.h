// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <optional>
#include <vector>

namespace gr::slm {

//! The key as a PMT. Refuses an empty one.
pmt::pmt_t required_key(const char* name, const std::string& key);

//! The key as a PMT, or null for an empty one.
pmt::pmt_t optional_key(const std::string& key);

//! Refuses two arguments, given by name and value, that hold the same key.
void check_keys_differ(const std::vector<std::pair<const char*, std::string>>& keys);

//! The tag value of each index, made once so that tagging allocates only the tag.
std::vector<pmt::pmt_t> index_values(int num_candidates);

//! The value of an integer tag. A negative one comes back huge.
std::optional<uint64_t> count_in(const pmt::pmt_t& value);

} // namespace gr::slm
