// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"

#include <gnuradio/logger.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/dist_sink.h>
#include <unistd.h>

#include <csignal>
#include <exception>
#include <mutex>
#include <thread>

namespace gr::slm::bindings {

namespace {

/*!
 * Learns why a radio has failed, which GNU Radio does not tell the program that runs it.
 *
 * The scheduler only logs an exception from a block, and a radio block logs each failed call and
 * tries again. So this takes the place of the log. An exception from a block's stop(), or from a
 * driver's own thread, would abort the process. That thread is halted instead, so that the program
 * can keep what it has received.
 */
class driver_faults : public spdlog::sinks::base_sink<std::mutex>
{
public:
    static void start()
    {
        active = std::make_shared<driver_faults>();
        active->d_usual_sinks = backend().sinks();
        backend().set_sinks({ active });
        active->d_usual_handler = std::set_terminate(&halt_thread);
    }

    static void stop()
    {
        std::set_terminate(active->d_usual_handler);
        backend().set_sinks(active->d_usual_sinks);
    }

    //! The first exception and the latest other message. Either may be empty.
    static std::pair<std::string, std::string> read()
    {
        const std::scoped_lock lock(active->mutex_);
        return { active->d_exception, active->d_message };
    }

private:
    static spdlog::sinks::dist_sink_mt& backend()
    {
        return dynamic_cast<spdlog::sinks::dist_sink_mt&>(
            *gr::logging::singleton().default_backend());
    }

    static void halt_thread()
    {
        if (std::this_thread::get_id() == active->d_owner || !std::current_exception()) {
            active->d_usual_handler();
        }
        std::string reason = "its driver has failed";
        try {
            throw;
        } catch (const std::exception& error) {
            reason = error.what();
        } catch (...) {
            reason += " for an unknown reason";
        }
        active->log({ scheduler, spdlog::level::err, reason });
        while (true) {
            pause();
        }
    }

    void sink_it_(const spdlog::details::log_msg& message) override
    {
        const std::string text(message.payload.begin(), message.payload.end());
        if (message.logger_name == scheduler) {
            d_exception = d_exception.empty() ? text : d_exception;
        } else if (message.level >= spdlog::level::warn) {
            d_message = text;
        }
    }

    void flush_() override {}

    static constexpr const char* scheduler = "thread_body_wrapper"; //!< the name of its logger
    static inline std::shared_ptr<driver_faults> active;

    const std::thread::id d_owner = std::this_thread::get_id();
    std::vector<spdlog::sink_ptr> d_usual_sinks;
    std::terminate_handler d_usual_handler = nullptr;
    std::string d_exception;
    std::string d_message;
};

//! A handler written in Python cannot run while a driver's call holds the interpreter's lock.
void exit_on_signal(int number)
{
    std::signal(number, [](int /*number*/) {
        constexpr std::string_view text = "gr_slm: interrupted\n";
        [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, text.data(), text.size());
        constexpr int killed_by_signal = 128;
        _exit(killed_by_signal + SIGINT);
    });
}

} // namespace

void bind_driver_faults(py::module_& module)
{
    module.def_submodule("_driver_faults", "What gnuradio.slm.io.watchdog needs from C++.")
        .def("start", &driver_faults::start)
        .def("stop", &driver_faults::stop)
        .def("read", &driver_faults::read)
        .def("exit_on_signal", &exit_on_signal);
}

} // namespace gr::slm::bindings
