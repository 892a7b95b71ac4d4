// The run loop, with the interface of Brian2's own, so that code in main.cpp means the same.
#ifndef BRIANEEG_NETWORK_H
#define BRIANEEG_NETWORK_H

#include "brianeeg_standard.h"

typedef void (*codeobj_func)();
typedef void (*report_func)(double elapsed, double completed, double start, double duration);

class Network {
public:
    double t = 0;
    static double _last_run_time, _last_run_completed_fraction;
    static bool _globally_stopped, _globally_running;

    void clear() { n_steps = n_clocks = 0; }
    // `function` runs on each tick of `clock` from the time `from`. If null, only the clock ticks.
    void add(AnyClock* clock, codeobj_func function, const char* name = "an object",
             double from = -INFINITY);
    void run(double duration, report_func report, double report_period);

private:
    struct Step {
        codeobj_func function;
        const char* name;
        double from;
        int clock;
    };
    struct Ticking {
        AnyClock* clock;
        bool is_due;
    };
    Step* steps = nullptr;
    Ticking* clocks = nullptr;
    int n_steps = 0, n_clocks = 0;

    AnyClock* find_due_clocks();
};

#endif
