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
 *   mixer=0      The device has no digital mixer, like a HackRF.
 */

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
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
constexpr double mixer_reach = 28e6;

int integer_argument(const SoapySDR::Kwargs& args, const std::string& key, int fallback)
{
    return args.count(key) != 0 ? std::stoi(args.at(key)) : fallback;
}

class virtual_radio : public SoapySDR::Device
{
public:
    explicit virtual_radio(const SoapySDR::Kwargs& args)
        : d_air(args.at("air")),
          d_held_samples(integer_argument(args, "held", samples_lost_by_a_b200)),
          d_has_mixer(integer_argument(args, "mixer", 1) != 0),
          d_overflows_left(integer_argument(args, "overflows", 0)),
          d_settings(d_air + ".settings")
    {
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
        d_samples.open(d_air, std::ios::binary | (sending ? std::ios::out : std::ios::in));
        if (sending) {
            d_log.open(d_air + ".log");
        }
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int activateStream(SoapySDR::Stream* /*stream*/,
                       int /*flags*/,
                       long long /*time*/,
                       size_t /*count*/) override
    {
        d_activated = std::chrono::steady_clock::now();
        d_active = true;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* /*stream*/, int /*flags*/, long long /*time*/) override
    {
        if (d_active.exchange(false)) {
            const std::chrono::duration<double> active =
                std::chrono::steady_clock::now() - d_activated;
            note("active_seconds", active.count());
        }
        lose_held_samples();
        return 0;
    }

    int writeStream(SoapySDR::Stream* /*stream*/,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long time_ns,
                    long /*timeout*/) override
    {
        const auto* parts = static_cast<const float*>(buffers[0]);
        // As in a radio, a value beyond full scale wraps around.
        std::transform(parts, parts + 2 * count, std::back_inserter(d_held), [](float x) {
            return static_cast<int16_t>(std::lround(x * full_scale));
        });
        send(d_held.size() - std::min(d_held.size(), 2 * d_held_samples));
        if ((flags & SOAPY_SDR_END_BURST) != 0) {
            lose_held_samples();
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
                   long /*timeout*/) override
    {
        flags = 0;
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
        return static_cast<int>(words.size() / 2);
    }

    int readStreamStatus(SoapySDR::Stream* /*stream*/,
                         size_t& /*channels*/,
                         int& /*flags*/,
                         long long& /*time_ns*/,
                         long timeout_us) override
    {
        std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
        return SOAPY_SDR_TIMEOUT;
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
        return { "PGA" };
    }
    SoapySDR::Range
    getGainRange(int /*direction*/, size_t /*channel*/, const std::string& /*name*/) const override
    {
        return { 0, 70, 1 };
    }
    double
    getGain(int /*direction*/, size_t /*channel*/, const std::string& /*name*/) const override
    {
        return d_gain;
    }
    void setGain(int /*direction*/,
                 size_t /*channel*/,
                 const std::string& /*name*/,
                 double gain) override
    {
        d_gain = gain;
        note("gain", gain);
    }

    // "RF" is the local oscillator, and "BB" the digital mixer.
    std::vector<std::string> listFrequencies(int /*direction*/, size_t /*channel*/) const override
    {
        return d_has_mixer ? std::vector<std::string>{ "RF", "BB" }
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
        return { { 1e5, 56e6 } };
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate; }
    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate) override
    {
        d_rate = std::clamp(rate, 1e5, 56e6);
        note("rate", d_rate);
    }
    void setBandwidth(int /*direction*/, size_t /*channel*/, double bandwidth) override
    {
        note("bandwidth", bandwidth);
    }
    SoapySDR::RangeList getBandwidthRange(int /*direction*/, size_t /*channel*/) const override
    {
        return { { 2e5, 56e6 } };
    }
    double getMasterClockRate() const override { return 56e6; }

private:
    static std::streamsize bytes_in(size_t words)
    {
        return static_cast<std::streamsize>(words * sizeof(int16_t));
    }

    static SoapySDR::Range range_of(const std::string& component)
    {
        return component == "RF" ? SoapySDR::Range(lowest_frequency, highest_frequency)
                                 : SoapySDR::Range(-mixer_reach, mixer_reach);
    }

    template <class Value>
    void note(const std::string& name, const Value& value)
    {
        d_settings << name << ' ' << std::setprecision(12) << value << std::endl;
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
    const size_t d_held_samples;
    const bool d_has_mixer;
    int d_overflows_left;
    int d_reads = 0;
    std::ofstream d_settings;
    std::fstream d_samples;
    std::ofstream d_log;
    std::vector<int16_t> d_held;
    std::atomic<bool> d_active{ false };
    std::chrono::steady_clock::time_point d_activated;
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
