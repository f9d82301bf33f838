// SPDX-License-Identifier: GPL-3.0-or-later

// Times the engine beside one plain IFFT and conventional SLM, in turns, on fresh symbols.

#include "conventional_slm.h"
#include "dsp/checks.h"
#include "dsp/slm/engine/symbol_modulator.h"
#include "dsp/slm/tables/schemes.h"
#include "dsp/splitmix.h"
#include "dsp/vector_ops.h"

#include <boost/program_options.hpp>
#include <fftw3.h>
#include <fmt/ranges.h>
#include <hwy/targets.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <fstream>
#include <iostream>
#include <map>

namespace {

using namespace gr::slm;
using dsp::sample;
using clock_type = std::chrono::steady_clock;

struct setup {
    int fft_len = 1024;
    int num_candidates = 16;
    int oversample = 1;
    std::optional<int> stages = std::nullopt;
    std::optional<double> target_papr_db = std::nullopt;
    std::string scheme = "designed";

    dsp::candidate_table table() const
    {
        if (scheme == "per_subblock") {
            return dsp::per_subblock_table(
                fft_len,
                num_candidates,
                stages.value_or(dsp::default_subblock_stages(fft_len, num_candidates)));
        }
        if (scheme != "designed" && scheme != "chained") {
            dsp::refuse("--scheme is '{}'; it must be designed, chained or per_subblock", scheme);
        }
        const auto make = scheme == "chained" ? dsp::chained_table : dsp::designed_table;
        return make(fft_len, num_candidates, stages.value_or(3));
    }

    int stages_used() const { return std::ilogb(table().subblocks()); }
};

//! Median nanoseconds per symbol.
struct timings {
    double ifft;
    double conventional;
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

double thread_cpu_ns()
{
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec);
}

double median(std::vector<timings> rounds, double timings::*contender)
{
    std::sort(rounds.begin(), rounds.end(), [&](const timings& a, const timings& b) {
        return a.*contender < b.*contender;
    });
    return rounds[rounds.size() / 2].*contender;
}

timings measure(const setup& s, double seconds)
{
    const size_t fft_len = s.fft_len;
    const dsp::candidate_table table = s.table();
    const auto engine =
        dsp::symbol_modulator::make(table, { { s.oversample }, true, s.target_papr_db, false });
    const auto reporting_engine =
        dsp::symbol_modulator::make(table, { { s.oversample }, true, s.target_papr_db, true });
    bench::conventional_slm conventional(dsp::conventional_table(s.fft_len, s.num_candidates, 0),
                                         s.oversample);

    // About what the scheduler hands a block at a time.
    const size_t batch = std::max<size_t>(2, 8192 / fft_len);
    dsp::aligned_vector<sample> symbols(batch * fft_len);
    dsp::aligned_vector<sample> samples(symbols.size());
    std::vector<dsp::choice> choices(batch);
    const dsp::symbol_batch job{
        symbols.data(), batch, s.num_candidates, samples.data(), choices.data()
    };
    const auto for_fftw = [](sample* x) { return reinterpret_cast<fftwf_complex*>(x); };
    const std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan)> plain(
        fftwf_plan_dft_1d(s.fft_len,
                          for_fftw(symbols.data()),
                          for_fftw(samples.data()),
                          FFTW_BACKWARD,
                          FFTW_MEASURE),
        fftwf_destroy_plan);

    dsp::splitmix random(1);
    const auto level = [&] { return static_cast<float>(2 * random.below(4) - 3); };
    const auto time = [&](auto process) {
        process(); // Each contender first takes the caches back from the one before it.
        std::generate(symbols.begin(), symbols.end(), [&] { return sample{ level(), level() }; });
        // The wall clock includes any time given to other programs, and the CPU clock includes its
        // own system calls. Both can only be too high, so the lower one counts.
        const double cpu_start = thread_cpu_ns();
        const auto start = clock_type::now();
        process();
        const std::chrono::duration<double, std::nano> wall = clock_type::now() - start;
        return std::min(wall.count(), thread_cpu_ns() - cpu_start) / static_cast<double>(batch);
    };
    const auto time_each = [&](auto process) {
        return time([&] {
            for (size_t n = 0; n < symbols.size(); n += fft_len) {
                process(&symbols[n], &samples[n]);
            }
        });
    };

    std::vector<timings> rounds;
    const auto end = clock_type::now() + std::chrono::duration<double>(seconds);
    while (rounds.size() < 5 || clock_type::now() < end) {
        rounds.push_back({
            time_each([&](sample* in, sample* out) {
                fftwf_execute_dft(plain.get(), for_fftw(in), for_fftw(out));
            }),
            time_each([&](sample* in, sample* out) { conventional.modulate(in, out); }),
            time([&] { engine->modulate(job); }),
            time([&] { reporting_engine->modulate(job); }),
            time_each(
                [&](sample* in, sample* out) { engine->modulate_one(in, s.num_candidates, out); }),
        });
    }
    return { median(rounds, &timings::ifft),
             median(rounds, &timings::conventional),
             median(rounds, &timings::engine),
             median(rounds, &timings::with_papr),
             median(rounds, &timings::single) };
}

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
        const timings t = measure(s, seconds);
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
        const timings t = measure(s, seconds);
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
    add("scheme", po::value(&custom.scheme), "designed, chained or per_subblock (designed)");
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
