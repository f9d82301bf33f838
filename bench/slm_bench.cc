// SPDX-License-Identifier: GPL-3.0-or-later

// Times the engine beside one plain IFFT and conventional SLM, in turns, on fresh symbols.

#include "conventional_slm.h"
#include "dsp/checks.h"
#include "dsp/slm/engine/symbol_modulator.h"
#include "dsp/slm/tables/schemes.h"
#include "dsp/splitmix.h"
#include "dsp/vector_ops.h"
#include "turns.h"

#include <boost/program_options.hpp>
#include <fftw3.h>
#include <fmt/ranges.h>
#include <hwy/targets.h>

#include <algorithm>
#include <fstream>
#include <iostream>
#include <map>

namespace {

using namespace gr::slm;
using dsp::sample;

struct setup {
    int fft_len = 1024;
    int num_candidates = 16;
    int oversample = 1;
    std::optional<int> stages = std::nullopt;
    std::optional<double> target_papr_db = std::nullopt;
    //! "fixed" is designed on the share of the carriers that LTE fills, with every third one fixed.
    std::string scheme = "designed";

    //! The carriers from -edge() to below edge() are filled.
    int edge() const { return scheme == "fixed" ? fft_len * 300 / 1024 : fft_len / 2; }

    dsp::candidate_table table() const
    {
        if (scheme == "fixed") {
            std::vector<int> carriers;
            for (int carrier = -edge(); carrier < edge(); carrier += 3) {
                carriers.push_back(carrier);
            }
            return dsp::designed_table(fft_len, num_candidates, stages.value_or(3))
                .with_fixed_carriers(carriers);
        }
        if (scheme == "per_subblock") {
            return dsp::per_subblock_table(
                fft_len,
                num_candidates,
                stages.value_or(dsp::default_subblock_stages(fft_len, num_candidates)));
        }
        if (scheme != "designed" && scheme != "chained") {
            dsp::refuse("--scheme is '{}'; it must be designed, fixed, chained or per_subblock",
                        scheme);
        }
        const auto make = scheme == "chained" ? dsp::chained_table : dsp::designed_table;
        return make(fft_len, num_candidates, stages.value_or(3));
    }

    int stages_used() const { return std::ilogb(table().subblocks()); }
};

//! Nanoseconds per symbol.
struct timings {
    double conventional;
    double ifft;
    double engine;    //!< as the blocks use it: in batches, and without reporting the PAPR
    double with_papr; //!< as modulate uses it
    double single;    //!< one symbol per call, without the PAPR
};

const std::map<std::string, std::vector<setup>>& suites()
{
    static const std::map<std::string, std::vector<setup>> all = {
        { "main",
          { { 64, 16, 1 },
            { 64, 16, 4 },
            { 1024, 8, 1 },
            { 1024, 16, 1 },
            { 1024, 16, 4 },
            { 1024, 64, 1 },
            { 1024, 16, 4, {}, {}, "fixed" },
            { 64, 16, 4, {}, {}, "chained" },
            { 1024, 16, 4, {}, {}, "chained" },
            { 256, 16, 4, {}, {}, "per_subblock" },
            { 1024, 16, 4, {}, {}, "per_subblock" },
            { 4096, 16, 4, {}, {}, "per_subblock" } } },
        { "shapes",
          { { 64, 16, 1, 4 },
            { 64, 16, 4, 4 },
            { 1024, 16, 1, 1 },
            { 1024, 16, 1, 2 },
            { 1024, 16, 1, 4 },
            { 1024, 16, 1, 5 },
            { 1024, 16, 1, 6 },
            { 600, 16, 1 },
            { 1536, 16, 1 } } },
        { "scaling",
          { { 64, 16, 1 },
            { 256, 16, 1 },
            { 1024, 16, 1 },
            { 4096, 16, 1 },
            { 32768, 16, 1 },
            { 1024, 4, 1 },
            { 1024, 64, 1 },
            { 1024, 256, 1 },
            { 1024, 1024, 1 } } },
        { "target",
          { { 64, 16, 4 },
            { 64, 16, 4, 3, 7 },
            { 1024, 16, 4 },
            { 1024, 16, 4, 3, 9 },
            { 1024, 64, 4 },
            { 1024, 64, 4, 3, 9 },
            { 1024, 16, 4, {}, {}, "per_subblock" },
            { 1024, 16, 4, {}, 8.5, "per_subblock" } } },
    };
    return all;
}

fftwf_complex* for_fftw(sample* x) { return reinterpret_cast<fftwf_complex*>(x); }

//! The contenders of one setup, on a batch of about what the scheduler hands a block at a time.
class contest
{
public:
    explicit contest(const setup& s)
        : d_setup(s),
          d_engine(make_engine(false)),
          d_reporting_engine(make_engine(true)),
          d_conventional(dsp::conventional_table(s.fft_len, s.num_candidates, 0), s.oversample),
          d_choices(std::max(2, 8192 / s.fft_len)),
          d_symbols(d_choices.size() * s.fft_len),
          d_samples(d_symbols.size()),
          d_plain(fftwf_plan_dft_1d(s.fft_len,
                                    for_fftw(d_symbols.data()),
                                    for_fftw(d_samples.data()),
                                    FFTW_BACKWARD,
                                    FFTW_MEASURE),
                  fftwf_destroy_plan)
    {
        std::fill(d_symbols.begin(), d_symbols.end(), 0); // The planner has written there.
    }

    timings measure_all(double seconds)
    {
        const auto ifft = each_symbol([this](sample* in, sample* out) {
            fftwf_execute_dft(d_plain.get(), for_fftw(in), for_fftw(out));
        });
        const auto single = each_symbol([this](sample* in, sample* out) {
            d_engine->modulate_one(in, d_setup.num_candidates, out);
        });
        const auto ns = measure(
            { conventional(), ifft, in_batch(*d_engine), in_batch(*d_reporting_engine), single },
            seconds);
        return { ns[0], ns[1], ns[2], ns[3], ns[4] };
    }

    double measure_one(const std::string& name, double seconds)
    {
        if (name != "conventional" && name != "engine") {
            dsp::refuse("the contender is '{}'; it must be conventional or engine", name);
        }
        return measure({ name == "engine" ? in_batch(*d_engine) : conventional() }, seconds)[0];
    }

private:
    std::unique_ptr<dsp::symbol_modulator> make_engine(bool report_papr) const
    {
        return dsp::symbol_modulator::make(d_setup.table(),
                                           { { d_setup.oversample },
                                             true,
                                             d_setup.target_papr_db,
                                             report_papr,
                                             default_passes,
                                             true });
    }

    template <class Process>
    bench::job each_symbol(Process process)
    {
        return [this, process] {
            for (size_t n = 0; n < d_symbols.size(); n += d_setup.fft_len) {
                process(&d_symbols[n], &d_samples[n]);
            }
        };
    }

    bench::job conventional()
    {
        return each_symbol([this](sample* in, sample* out) { d_conventional.modulate(in, out); });
    }

    bench::job in_batch(dsp::symbol_modulator& engine)
    {
        return [this, &engine] {
            engine.modulate({ d_symbols.data(),
                              d_choices.size(),
                              d_setup.num_candidates,
                              d_samples.data(),
                              d_choices.data() });
        };
    }

    //! Nanoseconds per symbol.
    std::vector<double> measure(const std::vector<bench::job>& contenders, double seconds)
    {
        const auto level = [this] { return static_cast<float>(2 * d_random.below(4) - 3); };
        std::vector<double> times = bench::take_turns(contenders, seconds, [&] {
            for (size_t dc = d_setup.fft_len / 2; dc < d_symbols.size(); dc += d_setup.fft_len) {
                std::generate_n(&d_symbols[dc - d_setup.edge()], 2 * d_setup.edge(), [&] {
                    return sample{ level(), level() };
                });
            }
        });
        for (double& time : times) {
            time /= static_cast<double>(d_choices.size());
        }
        return times;
    }

    const setup d_setup;
    const std::unique_ptr<dsp::symbol_modulator> d_engine;
    const std::unique_ptr<dsp::symbol_modulator> d_reporting_engine;
    bench::conventional_slm d_conventional;
    std::vector<dsp::choice> d_choices;
    dsp::aligned_vector<sample> d_symbols;
    dsp::aligned_vector<sample> d_samples;
    const std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan)> d_plain;
    dsp::splitmix d_random{ 1 };
};

std::string cpu_name()
{
    std::ifstream info("/proc/cpuinfo");
    for (std::string line; std::getline(info, line);) {
        if (line.rfind("model name", 0) == 0) {
            return line.substr(line.find(':') + 2);
        }
    }
    return "unknown CPU";
}

void print_table(const std::vector<setup>& setups, double seconds)
{
    fmt::print("{}, {}. Median microseconds per symbol, 16-QAM, one core.\n",
               cpu_name(),
               dsp::instruction_set());
    fmt::print(
        "scheme           N    U J  i target      IFFT conventional     engine    MS/s  ratio  "
        " IFFTs  with PAPR     single\n");
    for (const setup& s : setups) {
        const timings t = contest(s).measure_all(seconds);
        fmt::print(
            "{:12} {:5} {:4} {} {:2} {:>6} {:9.3f} {:12.3f} {:10.3f} {:7.1f} {:6.2f} {:7.1f} "
            "{:10.3f} {:10.3f}\n",
            s.scheme,
            s.fft_len,
            s.num_candidates,
            s.oversample,
            s.stages_used(),
            s.target_papr_db ? fmt::format("{:.1f}", *s.target_papr_db) : "-",
            t.ifft / 1e3,
            t.conventional / 1e3,
            t.engine / 1e3,
            1e3 * s.fft_len / t.engine,
            t.conventional / t.engine,
            t.engine / t.ifft,
            t.with_papr / 1e3,
            t.single / 1e3);
    }
}

void print_json(const std::vector<setup>& setups, double seconds)
{
    std::vector<std::string> rows;
    for (const setup& s : setups) {
        const timings t = contest(s).measure_all(seconds);
        rows.push_back(fmt::format(
            R"({{"scheme": "{}", )"
            R"("fft_len": {}, "num_candidates": {}, "oversample": {}, "stages": {}, "target_papr_db": {}, )"
            R"("ifft_ns": {}, "conventional_ns": {}, "engine_ns": {}, )"
            R"("engine_msps": {}, "ratio": {}, "cost_in_iffts": {}, )"
            R"("with_papr_ns": {}, "single_ns": {}}})",
            s.scheme,
            s.fft_len,
            s.num_candidates,
            s.oversample,
            s.stages_used(),
            s.target_papr_db ? fmt::to_string(*s.target_papr_db) : "null",
            t.ifft,
            t.conventional,
            t.engine,
            1e3 * s.fft_len / t.engine,
            t.conventional / t.engine,
            t.engine / t.ifft,
            t.with_papr,
            t.single));
    }
    fmt::print("{{\"cpu\": \"{}\", \"instruction_set\": \"{}\", \"results\": [\n  {}\n]}}\n",
               cpu_name(),
               dsp::instruction_set(),
               fmt::join(rows, ",\n  "));
}

//! Gives one turn to each contender that a line of the input names, and prints its MS/s.
void serve(const setup& s, double seconds)
{
    contest contenders(s);
    for (std::string name; std::getline(std::cin, name);) {
        const double speed = 1e3 * s.fft_len / contenders.measure_one(name, seconds);
        std::cout << "speed " << speed << std::endl;
    }
}

void use_instruction_set(const std::string& name)
{
    std::vector<std::string> names;
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        if (names.emplace_back(hwy::TargetName(target)) == name) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    dsp::refuse("--instruction-set is '{}'; this CPU has {}", name, fmt::join(names, ", "));
}

void run(int argc, char** argv)
{
    namespace po = boost::program_options;
    setup custom;
    std::string suite;
    double seconds = 0;
    po::options_description shape("One case instead of a suite");
    auto add = shape.add_options();
    add("fft-len,N", po::value(&custom.fft_len), "FFT length (1024)");
    add("candidates,U", po::value(&custom.num_candidates), "candidates (16)");
    add("oversample,J", po::value(&custom.oversample), "oversampling (1)");
    add("scheme", po::value(&custom.scheme), "designed, fixed, chained or per_subblock (designed)");
    add("stages,i",
        po::value<int>()->notifier([&](int stages) { custom.stages = stages; }),
        "stages after the split (the default of the scheme)");
    add("target-papr-db",
        po::value<double>()->notifier([&](double db) { custom.target_papr_db = db; }),
        "stop at this PAPR");
    po::options_description options("Usage: slm_bench [options]");
    auto add_general = options.add_options();
    add_general("help,h", "show this help");
    add_general(
        "suite", po::value(&suite)->default_value("main"), "main, shapes, scaling or target");
    add_general("seconds", po::value(&seconds)->default_value(1), "time spent on each case");
    add_general("instruction-set",
                po::value<std::string>()->notifier(use_instruction_set),
                "for the engine, such as AVX2 (the best)");
    add_general("json", "print JSON instead of a table");
    add_general("serve", "time one case in turns with another program, as turns.py does");
    options.add(shape);

    po::variables_map given;
    po::store(po::command_line_parser(argc, argv).options(options).positional({}).run(), given);
    po::notify(given);
    if (given.count("help") != 0) {
        std::cout << options;
        return;
    }
    dsp::check_range("--seconds", seconds, 0.0, 3600.0);
    if (suites().count(suite) == 0) {
        dsp::refuse("--suite is '{}'; it must be main, shapes, scaling or target", suite);
    }
    if (given.count("serve") != 0) {
        serve(custom, seconds);
        return;
    }
    const bool one_case =
        std::any_of(shape.options().begin(), shape.options().end(), [&](const auto& option) {
            return given.count(option->long_name()) != 0;
        });
    const auto print = given.count("json") != 0 ? print_json : print_table;
    print(one_case ? std::vector{ custom } : suites().at(suite), seconds);
}

} // namespace

int main(int argc, char** argv)
{
    try {
        run(argc, argv);
        return 0;
    } catch (const std::exception& error) {
        std::cerr << "slm_bench: " << error.what() << '\n';
        return 2;
    }
}
