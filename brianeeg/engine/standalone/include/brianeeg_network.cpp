// Defines brianeeg_network.h.
#include "objects.h"

double Network::_last_run_time = 0, Network::_last_run_completed_fraction = 0;
bool Network::_globally_stopped = false, Network::_globally_running = false;

namespace {

double seconds_now() {
    timespec now;
    clock_gettime(brianeeg::counts_cpu_time ? CLOCK_PROCESS_CPUTIME_ID : CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

}  // namespace

void Network::add(AnyClock* clock, codeobj_func function, const char* name, double from) {
    int number = 0;
    while (number < n_clocks && clocks[number].clock != clock) number++;
    if (number == n_clocks) {
        clocks = static_cast<Ticking*>(std::realloc(clocks, ++n_clocks * sizeof *clocks));
        clocks[number] = {clock, false};
    }
    if (!function) return;
    steps = static_cast<Step*>(std::realloc(steps, ++n_steps * sizeof *steps));
    steps[n_steps - 1] = {function, name, from, number};
}

// Marks the clocks that tick next, and returns the earliest.
AnyClock* Network::find_due_clocks() {
    if (!n_clocks) return nullptr;
    AnyClock* earliest = clocks[0].clock;
    for (int k = 1; k < n_clocks; k++)
        if (clocks[k].clock->t[0] < earliest->t[0]) earliest = clocks[k].clock;
    // Brian2's tolerance is fixed. Rounding exceeds it after a minute, and its clocks tick apart.
    const double now = earliest->t[0], tolerance = 1e-14 * (1 + now);
    for (int k = 0; k < n_clocks; k++) clocks[k].is_due = clocks[k].clock->t[0] - now <= tolerance;
    return earliest;
}

void Network::run(double duration, report_func report, double report_period) {
    const double t_start = t, t_end = t + duration, started = seconds_now();
    for (int k = 0; k < n_clocks; k++) clocks[k].clock->set_interval(t_start, t_end);
    if (report) report(0, 0, t_start, duration);

    // Asking for the time can outlast a small network's step, so it is done about once a millisecond.
    const bool is_timed = report || brianeeg::maximum_run_time < INFINITY;
    double elapsed = 0, next_report = report_period;
    int steps_between_looks = 1, steps_to_look = 1;
    bool is_out_of_time = false;

    _globally_running = true;
    _globally_stopped = false;
    AnyClock* earliest = find_due_clocks();
    while (earliest && earliest->running() && !_globally_stopped && !is_out_of_time) {
        t = earliest->t[0];
        for (const Step* step = steps; step < steps + n_steps; step++) {
            if (!clocks[step->clock].is_due || t < step->from) continue;
            brianeeg::at_work = step->name;
            step->function();
        }
        for (int k = 0; k < n_clocks; k++)
            if (clocks[k].is_due) clocks[k].clock->tick();
        earliest = find_due_clocks();

        if (!is_timed || --steps_to_look) continue;
        const double before = elapsed;
        elapsed = seconds_now() - started;
        steps_between_looks = elapsed - before < 1e-3 ? std::min(2 * steps_between_looks, 256) : 1;
        steps_to_look = steps_between_looks;
        is_out_of_time = elapsed > brianeeg::maximum_run_time;
        if (report && elapsed > next_report && earliest->running()) {
            report(elapsed, (earliest->t[0] - t_start) / duration, t_start, duration);
            next_report += report_period;
        }
    }
    _globally_running = false;

    t = _globally_stopped || is_out_of_time ? std::min(earliest->t[0], t_end) : t_end;
    _last_run_time = seconds_now() - started;
    _last_run_completed_fraction = duration > 0 ? (t - t_start) / duration : 1.0;
    if (report) report(_last_run_time, _last_run_completed_fraction, t_start, duration);
}
