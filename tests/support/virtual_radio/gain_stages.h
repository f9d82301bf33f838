// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <SoapySDR/Types.hpp>

#include <cmath>
#include <map>
#include <string>
#include <vector>

//! The gain of one direction. Only a HackRF's receiver has stages that differ from the whole.
class gain_stages
{
public:
    gain_stages(const std::string& like, bool sending)
        : d_like(like), d_sending(sending), d_staged(like == "hackrf" && !sending)
    {
    }

    std::vector<std::string> names() const
    {
        if (d_staged) {
            return { "LNA", "AMP", "VGA" };
        }
        if (d_like == "hackrf") {
            return { "VGA", "AMP" };
        }
        if (d_like == "lime" && d_sending) {
            return { "PAD", "IAMP" };
        }
        return { d_like == "rtlsdr" ? "TUNER" : "PGA" };
    }

    SoapySDR::Range range() const
    {
        return d_like == "lime" ? SoapySDR::Range(-12, 64) : SoapySDR::Range(0, 70, 1);
    }

    void set(double gain)
    {
        if (d_staged) {
            d_stages["VGA"] = 2 * std::floor(gain / 6);
            d_stages["LNA"] = gain - d_stages["VGA"];
        } else {
            d_whole = step * std::round(gain / step);
        }
    }

    void set(const std::string& name, double gain)
    {
        if (d_staged) {
            d_stages.at(name) = gain;
        } else {
            set(gain);
        }
    }

    double reported(const std::string& name) const
    {
        return d_staged ? d_stages.at(name) : d_whole;
    }

    double reported() const
    {
        return d_staged ? reported("LNA") + reported("AMP") + reported("VGA") : d_whole;
    }

    //! A HackRF rounds its stages down, and reports what it was asked for.
    double actual() const
    {
        return reported() -
               (d_staged ? std::fmod(reported("LNA"), 8) + std::fmod(reported("VGA"), 2) : 0);
    }

private:
    static constexpr double step = 5;

    std::string d_like;
    bool d_sending;
    bool d_staged;
    double d_whole = 0;
    std::map<std::string, double> d_stages{ { "LNA", 0 }, { "AMP", 0 }, { "VGA", 0 } };
};
