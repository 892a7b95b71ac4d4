// What the CPU and the GPU forms of online learning share: settings, schedule and spike filter.
// The twin of learning/plan.py.
#ifndef BRIANEEG_ONLINE_PLAN_H
#define BRIANEEG_ONLINE_PLAN_H

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

#ifdef __CUDACC__
#define BRIANEEG_ANYWHERE __host__ __device__
#else
#define BRIANEEG_ANYWHERE
#endif

namespace brianeeg {
namespace online {

// Reads the exponent's bits, because -ffast-math may turn std::isfinite into `true`.
BRIANEEG_ANYWHERE inline bool is_finite(double value) {
    std::uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (bits >> 52 & 0x7ff) != 0x7ff;
}

// The traces of a silent neuron would decay into denormal numbers, which are very slow.
BRIANEEG_ANYWHERE inline double flushed(double value) { return fabs(value) < 1e-60 ? 0 : value; }

// A filtered spike train, and the rising phase that feeds it.
struct Trace {
    double r, h;
};

// What some time without spikes does to a trace.
struct Decay {
    double a, b, c;

    BRIANEEG_ANYWHERE void apply(double& r, double& h) const {
        r = flushed(a * r + b * h);
        h = flushed(c * h);
    }
};

// The shape of a TimedArray.
struct Table {
    double rows, columns, dt;

    // Finds the row in force at a step, rounding as Brian2 does.
    const double* row(const double* values, std::int64_t timestep, double clock_dt) const {
        int exponent;
        const bool is_power = std::frexp(8 / clock_dt * dt, &exponent) == 0.5;
        const double slack = std::ldexp(0.5, -std::max(0, exponent - is_power));
        const double index = std::min(timestep * clock_dt / dt + slack, rows - 1);
        return values + std::int64_t(index) * std::int64_t(columns);
    }
};

// Of spikes. One that does not decay stands for no filter.
struct Filter {
    double rise_ms, decay_ms;

    explicit operator bool() const { return decay_ms > 0; }
    bool operator==(Filter other) const {
        return rise_ms == other.rise_ms && decay_ms == other.decay_ms;
    }

    Decay decay_over(double seconds) const {
        const double lag = 1e3 * seconds, a = std::exp(-lag / decay_ms);
        if (rise_ms == 0) return {a, 0, 0};
        const double c = std::exp(-lag / rise_ms), gap = std::fabs(1 / rise_ms - 1 / decay_ms);
        const double ramp = gap * rise_ms < 1e-12 ? lag : -std::expm1(-gap * lag) / gap;
        return {a, ramp * std::max(a, c), c};
    }

    Trace after_spike(double seconds) const {
        const Decay decay = decay_over(seconds);
        if (rise_ms == 0) return {decay.a / decay_ms, 0};
        return {decay.b / (rise_ms * decay_ms), decay.c / (rise_ms * decay_ms)};
    }
};

// The inputs from `offset` on: spikes, which count from `first_neuron`, or values times `factor`.
struct Part {
    std::ptrdiff_t offset, size, first_neuron;
    Filter filter;
    double factor;
};

// The settings of one run. They arrive as doubles, so that none is written into the source.
struct Plan {
    double n_inputs, n_columns, clock_dt;
    std::int64_t steps_per_update;
    double patience;
    bool weights_are_watched, in_blocks, weights_may_change, follows_gradient;
    Table target, hint;
    std::vector<Part> parts;
    std::vector<double> windows, resets;
    Filter filter;  // that of the first part that has one
    double p0, forgetting, block, ceiling;

    bool reads_spikes() const { return bool(filter); }
    bool follows_filter(const Part& part) const { return part.filter && part.filter == filter; }

    bool may_update_at(std::int64_t timestep) const { return timestep % steps_per_update == 0; }

    bool learns_at(std::int64_t timestep) const {
        if (!may_update_at(timestep)) return false;
        const double update = double(timestep / steps_per_update);
        return (std::upper_bound(windows.begin(), windows.end(), update) - windows.begin()) % 2;
    }

    bool resets_at(std::int64_t timestep) const {
        return std::binary_search(resets.begin(), resets.end(), double(timestep));
    }
};

// The last lines are the twins of block_size and P_GROWTH_LIMIT in learning/rls.py.
inline Plan read_plan(const double* next, double p0, double forgetting) {
    Plan plan{};
    plan.n_inputs = *next++;
    plan.n_columns = *next++;
    plan.clock_dt = *next++;
    plan.steps_per_update = std::int64_t(*next++);
    plan.patience = *next++;
    plan.weights_are_watched = *next++ != 0;
    plan.in_blocks = *next++ != 0;
    plan.weights_may_change = *next++ != 0;
    plan.follows_gradient = *next++ != 0;
    for (Table* table : {&plan.target, &plan.hint}) {
        *table = {next[0], next[1], next[2]};
        next += 3;
    }
    plan.parts.resize(std::size_t(*next++));
    for (Part& part : plan.parts) {
        using Whole = std::ptrdiff_t;
        part = {Whole(next[0]), Whole(next[1]), Whole(next[2]), {next[3], next[4]}, next[5]};
        next += 6;
        if (!plan.filter) plan.filter = part.filter;
    }
    for (std::vector<double>* list : {&plan.windows, &plan.resets}) {
        list->assign(next + 1, next + 1 + std::size_t(*next));
        next += 1 + list->size();
    }
    plan.p0 = p0;
    plan.forgetting = forgetting;
    const double tenfold = forgetting < 1 ? std::log(10.0) / -std::log(forgetting) : 128;
    plan.block = std::max(1.0, std::min(128.0, std::floor(tenfold)));
    plan.ceiling = 1e3 * p0;
    return plan;
}

// Brian2's arrays, which are right between runs. `traces` holds each input's filtered spikes, and
// then their rising phases. P is p0 times the identity until `has_p` is set. If `p` is null, the
// learner keeps P to itself.
struct State {
    double *weights, *traces, *p, *has_p;
    const double *p0, *forgetting;
    const void* learning;  // one byte
    double* diverged;
};

// For each part, its values, or null if it has spikes.
using Values = std::vector<const double*>;

// Where a P that has no array of Brian2's waits for the next run. It lives as long as the program
// does: freeing GPU memory after main() has returned would be an error.
template <class Holder>
Holder& holder_of(const State& state) {
    static std::vector<std::pair<const double*, Holder*>> known;
    for (const auto& entry : known)
        if (entry.first == state.weights) return *entry.second;
    known.emplace_back(state.weights, new Holder());
    return *known.back().second;
}

// A variable of the user's neurons, in whichever precision Brian2 keeps it, or none.
struct Current {
    double* as_double = nullptr;
    float* as_float = nullptr;

    Current(double* values) : as_double(values) {}
    Current(float* values) : as_float(values) {}
    Current(std::nullptr_t) {}
    explicit operator bool() const { return as_double || as_float; }
};

// Where feedback goes, and to how many cells.
struct Feed {
    Current to;
    std::ptrdiff_t size;
};

// One part of a current: `count` numbers, each spread over the neurons by a row of `encoders`.
struct Encoded {
    const double* encoders;
    const double* values;
    int count;
};

// Python raises an error after the run; this is for a binary that runs on its own.
inline void report_divergence(double seconds) {
    std::fprintf(stderr,
                 "Learning diverged by t = %g s. Lower p0, bring forgetting closer to 1, and "
                 "check that the network does not fire without bound.\n",
                 seconds);
}

}  // namespace online
}  // namespace brianeeg

#endif
