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
 *                The first N bursts have an underflow, or come too late. As a USRP does, the
 *                device drops and reports each packet of a late burst.
 *   catch_up=1   The last packet of the last late burst is in time, so it is acknowledged.
 *   stamps=0     The reports tell no time.
 *   amplifier=P, am_pm=DEGREES
 *                What is sent goes through the curve of amplifier.h, with this smoothness.
 *   loop=DB, noise=DB
 *                The receiver hears the transmitter's first burst, and not FILE, through this
 *                attenuation and in noise of this power. Its gain is noted as "rx_gain".
 *   filter=HZ    The widest analogue filter that the device takes.
 *   locked=0     The device does not lock to an external clock.
 *   like=NAME    It has the habits of a real driver. "hackrf" has whole MS/s and no mixer, sends
 *                zeros first, repeats samples after a time-out, and has a receive gain below the
 *                one that it reports. "lime" ignores the tuning argument OFFSET, starts at a gain
 *                of 0 in a range from -12, and takes an IQ balance below 1 as the gain of I.
 *                "pluto" lists filters only up to 10 MHz. "bladerf" sends 12 bits, in which +1.0
 *                wraps around. "rtlsdr" offers 3.2 MS/s, and loses samples above 2.4 MS/s.
 *   fault=HOW    Once after=N samples have passed, every call "hangs", "throws", "fails" or
 *                "stalls" in a time-out. Without "after", setting up the stream is the first to
 *                hang or throw. With "hangs_at_open", the device never opens.
 */

#include "air_clock.h"
#include "cable.h"
#include "gain_stages.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>

#include <algorithm>
#include <array>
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
constexpr float bladerf_full_scale = 2048;
constexpr double highest_sound_rtlsdr_rate = 2.4e6;
constexpr double never = 1e18;

using seconds = air_clock::seconds;
using sample = std::complex<float>;
using word_pair = std::array<int16_t, 2>;

//! As in a radio, a value beyond full scale wraps around.
word_pair words_of(sample x)
{
    return { static_cast<int16_t>(std::lround(x.real() * full_scale)),
             static_cast<int16_t>(std::lround(x.imag() * full_scale)) };
}

sample sample_of(word_pair words) { return sample(words[0], words[1]) / full_scale; }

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
          d_catches_up(argument(args, "catch_up", false)),
          d_stamps(argument(args, "stamps", true)),
          d_amplifier{ argument(args, "amplifier", 0.0), argument(args, "am_pm", 0.0) },
          d_overflows_left(argument(args, "overflows", 0)),
          d_settings(d_air + ".settings")
    {
        if (args.count("loop") != 0) {
            d_cable.emplace(argument(args, "loop", 0.0), argument(args, "noise", -never));
        }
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
        note("streaming", 1);
        fault(0);
        if (direction == SOAPY_SDR_RX) {
            d_played.open(d_air, std::ios::binary);
            return reinterpret_cast<SoapySDR::Stream*>(&d_played);
        }
        d_sent.open(d_air, std::ios::binary);
        d_log.open(d_air + ".log");
        if (d_like == "hackrf") {
            d_clock.add(duration_of(hackrf_leading_buffers * d_buffer_len));
        }
        return reinterpret_cast<SoapySDR::Stream*>(&d_sent);
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        if (d_queue_len > 0 && sends(stream)) {
            const auto unsent = static_cast<size_t>(d_clock.backlog().count() * d_rate);
            std::filesystem::resize_file(d_air, bytes_in(d_passed - std::min(d_passed, unsent)));
        }
    }

    int activateStream(SoapySDR::Stream* stream,
                       int /*flags*/,
                       long long time_ns,
                       size_t /*count*/) override
    {
        if (sends(stream)) {
            d_passed_before_burst = d_passed;
            return 0;
        }
        if (d_cable) {
            d_cable->start_receiver(SoapySDR::timeNsToTicks(time_ns, d_rate));
        }
        d_receiving = true;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* stream, int /*flags*/, long long /*time*/) override
    {
        if (!sends(stream)) {
            d_receiving = false;
            if (d_fault == "throws") {
                fault(0);
            }
            return 0;
        }
        // A USRP also acknowledges the empty burst with which gr-uhd stops.
        if (d_stamps && d_passed == d_passed_before_burst && d_bursts <= d_acks) {
            report(0);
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
        const bool ends = (flags & SOAPY_SDR_END_BURST) != 0;
        d_now_ns = (flags & SOAPY_SDR_HAS_TIME) != 0 ? time_ns : -1;
        if (d_cable && d_passed == 0) {
            d_cable->start_burst(SoapySDR::timeNsToTicks(time_ns, d_rate));
        }
        std::vector<sample> samples(count);
        if (d_bursts >= d_late) {
            std::copy_n(static_cast<const sample*>(buffers[0]), count, samples.begin());
        }
        const size_t room = (d_buffer_len - d_passed % d_buffer_len) % d_buffer_len;
        const size_t first = d_queue_len > 0 ? std::min(count, room) : count;
        take(samples.data(), first);
        if (first < count) {
            // The rest needs a free buffer. What a HackRF has taken before a time-out comes again.
            const seconds most = duration_of(d_queue_len - d_buffer_len);
            if (!d_clock.wait_for_backlog(most, std::chrono::microseconds(timeout_us))) {
                return first == 0 || d_like == "hackrf" ? SOAPY_SDR_TIMEOUT
                                                        : static_cast<int>(first);
            }
            take(samples.data() + first, count - first);
        }
        d_log << count << ' ' << ends << ' ' << d_now_ns << std::endl;
        report_on_packets(count, ends);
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
        const bool waits = !d_receiving || (d_cable && !d_cable->is_ready());
        if (waits || !(d_cable || d_played)) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        if (waits) {
            return SOAPY_SDR_TIMEOUT;
        }
        if (d_overflows_left > 0 && ++d_reads % reads_per_overflow == 0) {
            d_overflows_left--;
            return SOAPY_SDR_OVERFLOW;
        }
        const std::vector<word_pair> words = hear(std::min(count, samples_per_call));
        std::transform(words.begin(), words.end(), static_cast<sample*>(buffers[0]), [&](auto x) {
            return unbalanced(sample_of(x));
        });
        return static_cast<int>(words.size());
    }

    int readStreamStatus(SoapySDR::Stream* /*stream*/,
                         size_t& /*channels*/,
                         int& flags,
                         long long& time_ns,
                         long timeout_us) override
    {
        const auto event = d_clock.next_report(std::chrono::microseconds(timeout_us));
        if (!event) {
            return SOAPY_SDR_TIMEOUT;
        }
        time_ns = event->time_ns;
        flags = (event->status == 0 ? SOAPY_SDR_END_BURST : 0) |
                (time_ns >= 0 ? SOAPY_SDR_HAS_TIME : 0);
        return event->status;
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

    std::vector<std::string> listGains(int direction, size_t /*channel*/) const override
    {
        return d_gains.at(direction).names();
    }
    SoapySDR::Range getGainRange(int direction, size_t /*channel*/) const override
    {
        return d_gains.at(direction).range();
    }
    double getGain(int direction, size_t /*channel*/) const override
    {
        return d_gains.at(direction).reported();
    }
    void setGain(int direction, size_t /*channel*/, double gain) override
    {
        d_gains.at(direction).set(gain);
        note_gain(direction);
    }
    // UHD sets each gain by its name.
    SoapySDR::Range
    getGainRange(int direction, size_t channel, const std::string& /*name*/) const override
    {
        return getGainRange(direction, channel);
    }
    double getGain(int direction, size_t /*channel*/, const std::string& name) const override
    {
        return d_gains.at(direction).reported(name);
    }
    void setGain(int direction, size_t /*channel*/, const std::string& name, double gain) override
    {
        d_gains.at(direction).set(name, gain);
        note_gain(direction);
    }

    bool hasIQBalance(int /*direction*/, size_t /*channel*/) const override
    {
        return d_like == "lime";
    }
    void setIQBalance(int /*direction*/,
                      size_t /*channel*/,
                      const std::complex<double>& balance) override
    {
        d_gain_of_i = static_cast<float>(std::min(std::abs(balance), 1.0));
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
        if (d_like == "rtlsdr") {
            return { { 225001, 3e5 }, { 900001, 3.2e6 } };
        }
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
    static std::streamsize bytes_in(size_t samples)
    {
        return static_cast<std::streamsize>(samples * sizeof(word_pair));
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

    bool sends(const SoapySDR::Stream* stream) const
    {
        return static_cast<const void*>(stream) == &d_sent;
    }

    void note_gain(int direction)
    {
        note(d_cable && direction == SOAPY_SDR_RX ? "rx_gain" : "gain",
             d_gains.at(direction).actual());
    }

    sample unbalanced(sample x) const { return { d_gain_of_i * x.real(), x.imag() }; }

    std::vector<word_pair> hear(size_t count)
    {
        std::vector<word_pair> words(count);
        if (d_cable) {
            const double gain = d_gains[SOAPY_SDR_RX].actual();
            std::generate(
                words.begin(), words.end(), [&] { return words_of(d_cable->receive(gain)); });
            return words;
        }
        if (d_overflows_left == 0) {
            d_played.read(reinterpret_cast<char*>(words.data()), bytes_in(count));
        }
        if (d_like == "rtlsdr" && d_rate > highest_sound_rtlsdr_rate) {
            words.resize(count - count / 10);
        }
        d_passed += count;
        return words;
    }

    //! What leaves the transmitter for a sample.
    sample transmitted(sample x) const
    {
        const auto twelve_bits = [](float part) {
            const auto word =
                static_cast<int16_t>(static_cast<int>(part * bladerf_full_scale) * 16);
            return static_cast<float>(word) / (full_scale + 1);
        };
        x = unbalanced(d_like == "bladerf" ? sample(twelve_bits(x.real()), twelve_bits(x.imag()))
                                           : sample_of(words_of(x)));
        return d_amplifier.smoothness > 0 ? d_amplifier(x, d_gains[SOAPY_SDR_TX].actual()) : x;
    }

    void take(const sample* samples, size_t count)
    {
        std::transform(samples, samples + count, std::back_inserter(d_held), [&](sample x) {
            return transmitted(x);
        });
        send(d_held.size() - std::min(d_held.size(), d_held_samples));
        d_passed += count;
        d_clock.add(duration_of(d_queue_len > 0 ? count : 0));
    }

    void report(int status) { d_clock.report({ status, d_stamps ? d_now_ns : -1 }); }

    //! Reports on the packets of one call, each at the time when it ends.
    void report_on_packets(size_t count, bool ends_burst)
    {
        bool is_late = false;
        for (size_t done = 0; done < count; done += samples_per_call) {
            const size_t length = std::min(samples_per_call, count - done);
            if (d_now_ns >= 0) {
                d_now_ns += SoapySDR::ticksToTimeNs(static_cast<long long>(length), d_rate);
            }
            const bool is_last = ends_burst && done + length == count;
            is_late = d_bursts < d_late && !(d_catches_up && is_last && d_bursts + 1 == d_late);
            if (is_late) {
                report(SOAPY_SDR_TIME_ERROR);
            }
        }
        if (!ends_burst) {
            return;
        }
        lose_held_samples();
        if (d_cable) {
            d_cable->end_burst();
        }
        if (d_bursts < d_underflows) {
            report(SOAPY_SDR_UNDERFLOW);
        }
        if (d_bursts < d_acks && !is_late) {
            report(0);
        }
        d_bursts++;
    }

    //! Puts the oldest samples that are held on the air.
    void send(size_t count)
    {
        std::vector<word_pair> words;
        for (; words.size() < count; d_held.pop_front()) {
            words.push_back(words_of(d_held.front()));
            if (d_cable && !d_cable->is_ready()) {
                d_cable->send(d_held.front());
            }
        }
        d_sent.write(reinterpret_cast<const char*>(words.data()), bytes_in(count)).flush();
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
    const bool d_catches_up;
    const bool d_stamps;
    const amplifier d_amplifier;
    std::optional<cable> d_cable;
    //! By direction, of which SOAPY_SDR_TX is the first.
    std::array<gain_stages, 2> d_gains{ { { d_like, true }, { d_like, false } } };
    float d_gain_of_i = 1;
    int d_overflows_left;
    int d_reads = 0;
    std::ofstream d_settings;
    std::ifstream d_played;
    std::ofstream d_sent;
    std::ofstream d_log;
    std::deque<sample> d_held;
    std::atomic<bool> d_receiving{ false };
    air_clock d_clock;
    size_t d_passed = 0; //!< the samples that were sent or received
    size_t d_passed_before_burst = 0;
    long long d_now_ns = -1; //!< the transmitter's time, if its bursts are timed
    int d_bursts = 0;
    std::string d_mapping;
    std::string d_clock_source = "internal";
    double d_bandwidth = d_widest_filter;
    double d_lo_frequency = 1e9;
    double d_mixer_frequency = 0;
    double d_rate = 1e6;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    return args.count("air") != 0 ? SoapySDR::KwargsList{ { { "air", args.at("air") } } }
                                  : SoapySDR::KwargsList();
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args) { return new virtual_radio(args); }

const SoapySDR::Registry registration("slm_virtual", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
