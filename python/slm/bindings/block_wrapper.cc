// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/hier_block2.h>

namespace gr::slm::bindings {

namespace {

/*!
 * A hierarchical block around one block, with that block's streams and message outputs.
 *
 * The base class applies the settings below to the ends of its internal connections. With a single
 * block there are none, so a setter would do nothing and a getter would crash. With message ports
 * it is one of those ends itself, and would recurse without end.
 */
class block_wrapper : public gr::hier_block2
{
public:
    static gr::hier_block2_sptr make(const std::string& name, const gr::block_sptr& inner)
    {
        const auto wrapper = gnuradio::make_block_sptr<block_wrapper>(name, inner);
        // A message connection keeps both of its ends. With an owning pointer to itself the wrapper
        // would never be freed, and nor would its buffers.
        const gr::basic_block_sptr unowned(gr::basic_block_sptr(), wrapper.get());
        for (const char* port_name : { "symbols", "bursts" }) {
            const pmt::pmt_t port = pmt::intern(port_name);
            if (inner->has_msg_port(port)) {
                wrapper->message_port_register_hier_out(port);
                wrapper->msg_connect(inner, port, unowned, port);
            }
        }
        return wrapper;
    }

    block_wrapper(const std::string& name, gr::block_sptr inner)
        : gr::hier_block2(name, inner->input_signature(), inner->output_signature()),
          d_inner(std::move(inner))
    {
        connect(self(), 0, d_inner, 0);
        connect(d_inner, 0, self(), 0);
    }

    void set_processor_affinity(const std::vector<int>& mask) override
    {
        d_inner->set_processor_affinity(mask);
    }
    void unset_processor_affinity() override { d_inner->unset_processor_affinity(); }
    std::vector<int> processor_affinity() override { return d_inner->processor_affinity(); }
    void set_log_level(const std::string& level) override { d_inner->set_log_level(level); }
    std::string log_level() override { return d_inner->log_level(); }

private:
    const gr::block_sptr d_inner;
};

} // namespace

void bind_block_wrapper(py::module_& module) { module.def("wrap_block", &block_wrapper::make); }

} // namespace gr::slm::bindings
