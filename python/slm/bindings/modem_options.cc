// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem_options.h"

namespace gr::slm::bindings {

namespace {

bool truth(py::handle value, const std::string& name)
{
    return cast_or_refuse<bool>(value, name, "True or False");
}

std::string text(py::handle value, const std::string& name)
{
    return cast_or_refuse<std::string>(value, name, "a string");
}

carrier_lists carrier_table(py::handle value, const std::string& name)
{
    return table_of(value, name, whole);
}
pilot_lists pilot_table(py::handle value, const std::string& name)
{
    return table_of(value, name, complex);
}
std::vector<gr_complex> word(py::handle value, const std::string& name)
{
    return list_of(value, name, complex);
}

std::variant<double, std::string> budget(py::handle value, const std::string& name)
{
    if (py::isinstance<py::str>(value)) {
        return text(value, name);
    }
    return cast_or_refuse<double>(value, name, "a number of dB such as -25, 'auto' or None");
}

//! Lets \p convert take None too, for an option that may have no value.
template <class Convert>
auto or_none(Convert convert)
{
    return [convert](py::handle value, const std::string& name) {
        return value.is_none() ? std::nullopt : std::optional(convert(value, name));
    };
}

//! Calls visit(name, field, conversion from Python) for each option.
template <class Visit>
void for_each_option(modem_options& options, Visit visit)
{
    visit("occupied_carriers", options.occupied_carriers, carrier_table);
    visit("pilot_carriers", options.pilot_carriers, carrier_table);
    visit("pilot_symbols", options.pilot_symbols, pilot_table);
    visit("cp_len", options.cp_len, whole);
    visit("bps_header", options.bps_header, whole);
    visit("bps_payload", options.bps_payload, whole);
    visit("sync_word1", options.sync_word1, or_none(word));
    visit("sync_word2", options.sync_word2, or_none(word));
    visit("scramble_bits", options.scramble_bits, truth);
    visit("code_rate", options.code_rate, [](py::handle value, const char*) {
        return code_rate_from(value);
    });
    visit("packet_length_tag_key", options.packet_length_tag_key, text);
    visit("debug_log", options.debug_log, truth);
    visit("rolloff", options.rolloff, whole);
    visit("backoff_db", options.backoff_db, optional_real);
    visit("oversample", options.oversample, whole);
    visit("tail", options.tail, or_none(whole));
    visit("evm_db", options.evm_db, or_none(budget));
    visit("frame_length_tag_key", options.frame_length_tag_key, text);
    visit("packet_num_tag_key", options.packet_num_tag_key, text);
    visit("passes", options.passes, whole);
    visit("lead", options.lead, whole);
}

} // namespace

std::optional<std::string> code_rate_from(py::handle value)
{
    if (!value.is_none() && !py::isinstance<py::str>(value)) {
        refuse(value, "code_rate", "one of the strings '1/2', '2/3' and '3/4', or None");
    }
    return or_none(text)(value, "code_rate");
}

modem_options options_from(const py::dict& given)
{
    modem_options options;
    for_each_option(options, [&](const char* name, auto& field, auto convert) {
        if (given.contains(name)) {
            field = convert(given[name], name);
        }
    });
    return options;
}

py::dict default_options()
{
    modem_options options;
    py::dict defaults;
    for_each_option(options, [&](const char* name, const auto& field, auto /*convert*/) {
        defaults[name] = py::cast(field);
    });
    return defaults;
}

} // namespace gr::slm::bindings
