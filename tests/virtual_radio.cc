// SPDX-License-Identifier: GPL-3.0-or-later

/*
 * A SoapySDR device for the tests: "type=soapy,driver=slm_virtual,air=FILE".
 *
 * Sending appends 16-bit samples to FILE, and a line "samples end_of_burst time_ns" for each call
 * to FILE.log, with a time of -1 for none. Receiving plays FILE, and then silence.
 */

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <fstream>
#include <thread>

namespace {

constexpr float full_scale = 32767;
constexpr size_t samples_a_call = 2000;

class virtual_radio : public SoapySDR::Device
{
public:
    explicit virtual_radio(std::string air) : d_air(std::move(air)) {}

    size_t getNumChannels(int /*direction*/) const override { return 1; }
    size_t getStreamMTU(SoapySDR::Stream* /*stream*/) const override { return samples_a_call; }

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
        d_active = true;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* /*stream*/, int /*flags*/, long long /*time*/) override
    {
        d_active = false;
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
        std::vector<int16_t> words(2 * count);
        // As in a radio, a value beyond full scale wraps around.
        std::transform(parts, parts + words.size(), words.begin(), [](float x) {
            return static_cast<int16_t>(std::lround(x * full_scale));
        });
        d_samples.write(reinterpret_cast<const char*>(words.data()), bytes_of(words)).flush();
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
        std::vector<int16_t> words(2 * std::min(count, samples_a_call));
        d_samples.read(reinterpret_cast<char*>(words.data()), bytes_of(words));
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
    std::vector<std::string> listGains(int /*direction*/, size_t /*channel*/) const override
    {
        return { "PGA" };
    }
    SoapySDR::Range
    getGainRange(int /*direction*/, size_t /*channel*/, const std::string& /*name*/) const override
    {
        return { 0, 70, 1 };
    }

    std::vector<std::string> listFrequencies(int /*direction*/, size_t /*channel*/) const override
    {
        return { "RF" };
    }
    SoapySDR::RangeList getFrequencyRange(int /*direction*/,
                                          size_t /*channel*/,
                                          const std::string& /*name*/) const override
    {
        return { { 70e6, 6e9 } };
    }
    double
    getFrequency(int /*direction*/, size_t /*channel*/, const std::string& name) const override
    {
        return name == "RF" ? d_frequency : 0;
    }
    void setFrequency(int /*direction*/,
                      size_t /*channel*/,
                      const std::string& name,
                      double frequency,
                      const SoapySDR::Kwargs& /*args*/) override
    {
        d_frequency = name == "RF" ? std::clamp(frequency, 70e6, 6e9) : d_frequency;
    }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return { { 1e5, 56e6 } };
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate; }
    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate) override
    {
        d_rate = std::clamp(rate, 1e5, 56e6);
    }
    SoapySDR::RangeList getBandwidthRange(int /*direction*/, size_t /*channel*/) const override
    {
        return { { 2e5, 56e6 } };
    }
    double getMasterClockRate() const override { return 56e6; }

private:
    static std::streamsize bytes_of(const std::vector<int16_t>& words)
    {
        return static_cast<std::streamsize>(words.size() * sizeof(int16_t));
    }

    std::string d_air;
    std::fstream d_samples;
    std::ofstream d_log;
    std::atomic<bool> d_active{ false };
    double d_frequency = 1e9;
    double d_rate = 1e6;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    return args.count("air") != 0 ? SoapySDR::KwargsList{ { { "air", args.at("air") } } }
                                  : SoapySDR::KwargsList();
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args) { return new virtual_radio(args.at("air")); }

const SoapySDR::Registry registration("slm_virtual", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
