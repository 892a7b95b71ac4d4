// What the CPU and the GPU forms of online learning share: settings, schedule and spike filter.
// The twin of learning/plan.py.
#ifndef BRIANEEG_ONLINE_PLAN_H
#define BRIANEEG_ONLINE_PLAN_H

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>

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

// Arrives as an array of doubles, so that no setting is written into the source.
struct Plan {
    double n_inputs, n_columns, first_neuron;
    double dt, first_update, end_update;
    double p0, forgetting, block, ceiling, patience;
    double rise_ms, decay_ms, inverse_scale;
    Table target, hint;

    bool reads_spikes() const { return decay_ms > 0; }

    std::int64_t steps_per_update(double clock_dt) const {
        return std::max(1LL, std::llround(dt / clock_dt));
    }

    bool learns_at(std::int64_t timestep, double clock_dt) const {
        const std::int64_t every = steps_per_update(clock_dt), update = timestep / every;
        return timestep % every == 0 && update >= first_update && update < end_update;
    }

    bool learns_after(std::int64_t timestep, double clock_dt) const {
        return std::max<double>(timestep / steps_per_update(clock_dt) + 1, first_update) <
               end_update;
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

// A variable of the user's neurons, in whichever precision Brian2 keeps it, or none.
struct Current {
    double* as_double = nullptr;
    float* as_float = nullptr;

    Current(double* values) : as_double(values) {}
    Current(float* values) : as_float(values) {}
    Current(std::nullptr_t) {}
    explicit operator bool() const { return as_double || as_float; }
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
