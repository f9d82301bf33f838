// SPDX-License-Identifier: GPL-3.0-or-later

/*
 * A SoapySDR device for the tests: "driver=slm_virtual,air=FILE", and for UHD also "type=soapy".
 *
 * Sending appends 16-bit samples to FILE, and a line "samples end_of_burst time_ns" for each call
 * to FILE.log, with a time of -1 for none. Receiving plays FILE, and then silence. Each setting
 * that reaches the device becomes a line "name value" in FILE.settings.
 *
 * Further arguments:
 *   held=N       The device holds back the latest N samples, and sends silence in their place when
 *                a burst or the stream ends. The default is the 21 that a B200 loses.
 *   overflows=N  Receiving reports N overflows before it plays FILE.
 *   mixer=HZ     The reach of the digital mixer, which is half the master clock rate. 0 is none.
 *   queue=N      The device sends in real time from a queue of N samples, and loses what is in the
 *                queue when it is closed. Without this it sends at once.
 *   acks=N       Only the first N bursts are acknowledged.
 *   underflows=N, late=N
 *                The first N bursts have an underflow, or come too late.
 *   filter=HZ    The widest analogue filter that the device takes.
 *   locked=0     The device does not lock to an external clock.
 *   like=NAME    It has the habits of a real driver. "hackrf" has whole MS/s and no mixer, sends
 *                zeros first, and repeats samples after a time-out. "lime" ignores the tuning
 *                argument OFFSET. "pluto" lists filters only up to 10 MHz.
 *   fault=HOW    Once after=N samples have passed, every call "hangs", "throws", "fails" or
 *                "stalls" in a time-out. Without "after", setting up the stream is the first to
 *                hang or throw. With "hangs_at_open", the device never opens.
 */

#include "air_clock.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <thread>

namespace {

constexpr float full_scale = 32767;
constexpr size_t samples_per_call = 2000;
constexpr int samples_lost_by_a_b200 = 21;
constexpr int reads_per_overflow = 20;
constexpr double lowest_frequency = 70e6;
constexpr double highest_frequency = 6e9;
constexpr double usual_mixer_reach = 28e6;
constexpr double widest_filter = 56e6;
constexpr size_t hackrf_buffer_len = 131072;
constexpr size_t hackrf_leading_buffers = 4;
constexpr double gain_step = 5;
constexpr double never = 1e18;

using seconds = air_clock::seconds;

template <class Number>
Number argument(const SoapySDR::Kwargs& args, const std::string& key, Number fallback)
{
    return args.count(key) != 0 ? static_cast<Number>(std::stod(args.at(key))) : fallback;
}

std::string text_argument(const SoapySDR::Kwargs& args, const std::string& key)
{
    return args.count(key) != 0 ? args.at(key) : "";
}

void hang() { std::this_thread::sleep_for(std::chrono::hours(1)); }

class virtual_radio : public SoapySDR::Device
{
public:
    explicit virtual_radio(const SoapySDR::Kwargs& args)
        : d_air(args.at("air")),
          d_like(text_argument(args, "like")),
          d_fault(text_argument(args, "fault")),
          d_fault_after(argument<size_t>(args, "after", 0)),
          d_held_samples(argument(args, "held", samples_lost_by_a_b200)),
          d_queue_len(argument<size_t>(args, "queue", 0)),
          d_buffer_len(d_like == "hackrf" ? hackrf_buffer_len : samples_per_call),
          d_mixer_reach(argument(args, "mixer", d_like == "hackrf" ? 0 : usual_mixer_reach)),
          d_widest_filter(argument(args, "filter", widest_filter)),
          d_locks(argument(args, "locked", true)),
          d_acks(argument(args, "acks", never)),
          d_underflows(argument(args, "underflows", 0)),
          d_late(argument(args, "late", 0)),
          d_overflows_left(argument(args, "overflows", 0)),
          d_settings(d_air + ".settings")
    {
        if (d_fault == "hangs_at_open") {
            note("opening", 1);
            hang();
        }
    }

    size_t getNumChannels(int /*direction*/) const override { return 1; }
    size_t getStreamMTU(SoapySDR::Stream* /*stream*/) const override { return samples_per_call; }

    SoapySDR::Stream* setupStream(int direction,
                                  const std::string& format,
                                  const std::vector<size_t>& /*channels*/,
                                  const SoapySDR::Kwargs& /*args*/) override
    {
        if (format != SOAPY_SDR_CF32) {
            throw std::invalid_argument("the virtual radio takes CF32, not " + format);
        }
        const bool sending = direction == SOAPY_SDR_TX;
        note("streaming", 1);
        fault(0);
        d_samples.open(d_air, std::ios::binary | (sending ? std::ios::out : std::ios::in));
        if (sending) {
            d_log.open(d_air + ".log");
        }
        if (sending && d_like == "hackrf") {
            d_clock.add(duration_of(hackrf_leading_buffers * d_buffer_len));
        }
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    void closeStream(SoapySDR::Stream* /*stream*/) override
    {
        if (d_queue_len > 0 && d_log.is_open()) {
            const auto unsent = static_cast<size_t>(d_clock.backlog().count() * d_rate);
            std::filesystem::resize_file(d_air,
                                         bytes_in(2 * (d_passed - std::min(d_passed, unsent))));
        }
    }

    int activateStream(SoapySDR::Stream* /*stream*/,
                       int /*flags*/,
                       long long /*time*/,
                       size_t /*count*/) override
    {
        d_active = true;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* /*stream*/, int /*flags*/, long long /*time*/) override
    {
        d_active = false;
        if (d_fault == "throws" && !d_log.is_open()) {
            fault(0);
        }
        lose_held_samples();
        return 0;
    }

    int writeStream(SoapySDR::Stream* /*stream*/,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long time_ns,
                    long timeout_us) override
    {
        if (const int status = fault(timeout_us)) {
            return status;
        }
        const auto* parts = static_cast<const float*>(buffers[0]);
        const size_t room = (d_buffer_len - d_passed % d_buffer_len) % d_buffer_len;
        const size_t first = d_queue_len > 0 ? std::min(count, room) : count;
        take(parts, first);
        if (first < count) {
            // The rest needs a free buffer. What a HackRF has taken before a time-out comes again.
            const seconds most = duration_of(d_queue_len - d_buffer_len);
            if (!d_clock.wait_for_backlog(most, std::chrono::microseconds(timeout_us))) {
                return first == 0 || d_like == "hackrf" ? SOAPY_SDR_TIMEOUT
                                                        : static_cast<int>(first);
            }
            take(parts + 2 * first, count - first);
        }
        if ((flags & SOAPY_SDR_END_BURST) != 0) {
            end_burst();
        }
        d_log << count << ' ' << ((flags & SOAPY_SDR_END_BURST) != 0) << ' '
              << ((flags & SOAPY_SDR_HAS_TIME) != 0 ? time_ns : -1) << std::endl;
        return static_cast<int>(count);
    }

    int readStream(SoapySDR::Stream* /*stream*/,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& /*time_ns*/,
                   long timeout_us) override
    {
        flags = 0;
        if (const int status = fault(timeout_us)) {
            return status;
        }
        if (!d_active || !d_samples) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        if (!d_active) {
            return SOAPY_SDR_TIMEOUT;
        }
        std::vector<int16_t> words(2 * std::min(count, samples_per_call));
        if (d_overflows_left == 0) {
            d_samples.read(reinterpret_cast<char*>(words.data()), bytes_in(words.size()));
        } else if (++d_reads % reads_per_overflow == 0) {
            d_overflows_left--;
            return SOAPY_SDR_OVERFLOW;
        }
        std::transform(words.begin(), words.end(), static_cast<float*>(buffers[0]), [](int16_t x) {
            return static_cast<float>(x) / full_scale;
        });
        d_passed += words.size() / 2;
        return static_cast<int>(words.size() / 2);
    }

    int readStreamStatus(SoapySDR::Stream* /*stream*/,
                         size_t& /*channels*/,
                         int& flags,
                         long long& /*time_ns*/,
                         long timeout_us) override
    {
        const int status =
            d_clock.next_report(std::chrono::microseconds(timeout_us)).value_or(SOAPY_SDR_TIMEOUT);
        flags = status == 0 ? SOAPY_SDR_END_BURST : 0;
        return status;
    }

    void setFrontendMapping(int /*direction*/, const std::string& mapping) override
    {
        note("subdev", d_mapping = mapping);
    }
    std::string getFrontendMapping(int /*direction*/) const override { return d_mapping; }

    std::vector<std::string> listClockSources() const override
    {
        return { "internal", "external" };
    }
    void setClockSource(const std::string& source) override
    {
        note("clock", d_clock_source = source);
    }
    std::string getClockSource() const override { return d_clock_source; }

    std::vector<std::string> listSensors() const override { return { "ref_locked" }; }
    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(const std::string& /*key*/) const override
    {
        return d_locks && d_clock_source == "external" ? "true" : "false";
    }

    std::vector<std::string> listAntennas(int /*direction*/, size_t /*channel*/) const override
    {
        return { "TX/RX", "RX2" };
    }
    void setAntenna(int /*direction*/, size_t /*channel*/, const std::string& name) override
    {
        note("antenna", name);
    }

    std::vector<std::string> listGains(int /*direction*/, size_t /*channel*/) const override
    {
        return d_like == "hackrf" ? std::vector<std::string>{ "VGA", "AMP" }
                                  : std::vector<std::string>{ "PGA" };
    }
    SoapySDR::Range
    getGainRange(int /*direction*/, size_t /*channel*/, const std::string& /*name*/) const override
    {
        return { 0, 70, 1 };
    }
    double getGain(int /*direction*/, size_t /*channel*/) const override { return d_gain; }
    void setGain(int /*direction*/, size_t /*channel*/, double gain) override
    {
        note("gain", d_gain = gain_step * std::round(gain / gain_step));
    }
    // UHD sets each gain by its name.
    double getGain(int direction, size_t channel, const std::string& /*name*/) const override
    {
        return getGain(direction, channel);
    }
    void setGain(int direction, size_t channel, const std::string& /*name*/, double gain) override
    {
        setGain(direction, channel, gain);
    }

    // "RF" is the local oscillator, and "BB" the digital mixer.
    std::vector<std::string> listFrequencies(int /*direction*/, size_t /*channel*/) const override
    {
        return d_mixer_reach > 0 ? std::vector<std::string>{ "RF", "BB" }
                                 : std::vector<std::string>{ "RF" };
    }
    SoapySDR::RangeList
    getFrequencyRange(int /*direction*/, size_t /*channel*/, const std::string& name) const override
    {
        return { range_of(name) };
    }
    double
    getFrequency(int /*direction*/, size_t /*channel*/, const std::string& name) const override
    {
        return name == "RF" ? d_lo_frequency : d_mixer_frequency;
    }
    void setFrequency(int direction,
                      size_t channel,
                      double frequency,
                      const SoapySDR::Kwargs& args) override
    {
        Device::setFrequency(
            direction, channel, frequency, d_like == "lime" ? SoapySDR::Kwargs() : args);
    }
    void setFrequency(int /*direction*/,
                      size_t /*channel*/,
                      const std::string& name,
                      double frequency,
                      const SoapySDR::Kwargs& /*args*/) override
    {
        double& tuned = name == "RF" ? d_lo_frequency : d_mixer_frequency;
        tuned = std::clamp(frequency, range_of(name).minimum(), range_of(name).maximum());
        note(name, tuned);
    }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        SoapySDR::RangeList whole_rates;
        for (int millions = 1; millions <= 20; millions++) {
            whole_rates.emplace_back(millions * 1e6, millions * 1e6);
        }
        return d_like == "hackrf" ? whole_rates : SoapySDR::RangeList{ { 1e5, 56e6 } };
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate; }
    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate) override
    {
        d_rate = std::clamp(rate, 1e5, 56e6);
        note("rate", d_rate);
    }
    void setBandwidth(int /*direction*/, size_t /*channel*/, double bandwidth) override
    {
        note("bandwidth", d_bandwidth = std::min(bandwidth, d_widest_filter));
    }
    double getBandwidth(int /*direction*/, size_t /*channel*/) const override
    {
        return d_bandwidth;
    }
    SoapySDR::RangeList getBandwidthRange(int /*direction*/, size_t /*channel*/) const override
    {
        return { { 2e5, d_like == "pluto" ? 10e6 : widest_filter } };
    }
    double getMasterClockRate() const override { return 2 * d_mixer_reach; }

private:
    static std::streamsize bytes_in(size_t words)
    {
        return static_cast<std::streamsize>(words * sizeof(int16_t));
    }

    SoapySDR::Range range_of(const std::string& component) const
    {
        return component == "RF" ? SoapySDR::Range(lowest_frequency, highest_frequency)
                                 : SoapySDR::Range(-d_mixer_reach, d_mixer_reach);
    }

    template <class Value>
    void note(const std::string& name, const Value& value)
    {
        d_settings << name << ' ' << std::setprecision(12) << value << std::endl;
    }

    seconds duration_of(size_t samples) const
    {
        return seconds(static_cast<double>(samples) / d_rate);
    }

    //! Returns the status of a call to a device that has failed, and otherwise 0.
    int fault(long timeout_us) const
    {
        if (d_fault.empty() || d_passed < d_fault_after) {
            return 0;
        }
        if (d_fault == "hangs") {
            hang();
        } else if (d_fault == "throws") {
            throw std::runtime_error("the device is busy or gone");
        } else if (d_fault == "stalls") {
            std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        return SOAPY_SDR_STREAM_ERROR;
    }

    void take(const float* parts, size_t count)
    {
        // As in a radio, a value beyond full scale wraps around.
        std::transform(parts, parts + 2 * count, std::back_inserter(d_held), [](float x) {
            return static_cast<int16_t>(std::lround(x * full_scale));
        });
        send(d_held.size() - std::min(d_held.size(), 2 * d_held_samples));
        d_passed += count;
        d_clock.add(duration_of(d_queue_len > 0 ? count : 0));
    }

    void end_burst()
    {
        lose_held_samples();
        if (d_bursts < d_underflows) {
            d_clock.report(SOAPY_SDR_UNDERFLOW);
        }
        if (d_bursts < d_acks) {
            d_clock.report(d_bursts < d_late ? SOAPY_SDR_TIME_ERROR : 0);
        }
        d_bursts++;
    }

    //! Puts the oldest words that are held on the air.
    void send(size_t words)
    {
        if (words > 0) {
            d_samples.write(reinterpret_cast<const char*>(d_held.data()), bytes_in(words)).flush();
            d_held.erase(d_held.begin(), d_held.begin() + static_cast<ptrdiff_t>(words));
        }
    }

    void lose_held_samples()
    {
        std::fill(d_held.begin(), d_held.end(), 0);
        send(d_held.size());
    }

    const std::string d_air;
    const std::string d_like;
    const std::string d_fault;
    const size_t d_fault_after;
    const size_t d_held_samples;
    const size_t d_queue_len;
    const size_t d_buffer_len;
    const double d_mixer_reach;
    const double d_widest_filter;
    const bool d_locks;
    const double d_acks;
    const int d_underflows;
    const int d_late;
    int d_overflows_left;
    int d_reads = 0;
    std::ofstream d_settings;
    std::fstream d_samples;
    std::ofstream d_log;
    std::vector<int16_t> d_held;
    std::atomic<bool> d_active{ false };
    air_clock d_clock;
    size_t d_passed = 0; //!< the samples that were sent or received
    int d_bursts = 0;
    std::string d_mapping;
    std::string d_clock_source = "internal";
    double d_bandwidth = d_widest_filter;
    double d_lo_frequency = 1e9;
    double d_mixer_frequency = 0;
    double d_rate = 1e6;
    double d_gain = 0;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    return args.count("air") != 0 ? SoapySDR::KwargsList{ { { "air", args.at("air") } } }
                                  : SoapySDR::KwargsList();
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args) { return new virtual_radio(args); }

const SoapySDR::Registry registration("slm_virtual", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
