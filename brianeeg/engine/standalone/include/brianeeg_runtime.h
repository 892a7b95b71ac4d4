// What every binary has besides its network: arrays that are filled from files and written to
// files, and a way to stop with a reason. brianeeg_runtime.cpp defines it.
#ifndef BRIANEEG_RUNTIME_H
#define BRIANEEG_RUNTIME_H

#include "brianeeg_standard.h"

namespace brianeeg {

// End the program with a message, which Python raises. One is for a value that the user gave, the
// other for the machine's failures.
[[noreturn]] void refuse(const char* format, ...);
[[noreturn]] void fail(const char* format, ...);

// The name of the object whose code runs, for those messages.
extern const char* at_work;

// A length or duration that Brian2 would have written into the source.
int64_t number(size_t index);
double real_number(size_t index);

// Where results go, with a slash at the end.
const char* results_folder();
void set_results_folder(const char* folder);

// Takes one of run_args, such as "neurongroup.v=0.1".
void set_from_argument(const char* argument);

// Carries out one group of the script's assignments and seeds.
void assign(int64_t group);

// Refuses delays for which no queue can be made. Like Brian2, it lets those pass that round to 0.
template <class Time>
void check_delays(const char* pathway, const Time* delays, size_t size, double dt) {
    const double lowest = -1.5 * dt, highest = 1e8 * dt;
    for (const Time* delay = delays; delay < delays + size; delay++)
        if (!(*delay > lowest && *delay < highest))
            refuse("A delay of %s is %g s. Delays must lie between 0 and %g s. For random ones, "
                   "cut off the tail, as in clip(..., 0*ms, inf*ms).", pathway, double(*delay), highest);
}

[[noreturn]] void refuse_index(int64_t index, int64_t size, const char* variable);

inline int64_t checked(int64_t index, int64_t size, const char* variable) {
    if (index < 0 || index >= size) refuse_index(index, size, variable);
    return index;
}

// The recording of a StateMonitor. Only its latest rows are in memory, the rest in its file.
struct Rows {
    const char* file = nullptr;
    char *buffer = nullptr, *row = nullptr;
    size_t used = 0, capacity = 0;
    bool is_begun = false;

    void add_row(size_t n_bytes);
    void flush();
};

// As much of Brian2's DynamicArray2D as its StateMonitor uses: add a row, and fill that row.
template <class Value>
struct RowsOf : Rows {
    void resize(size_t, size_t width) { add_row(width * sizeof(Value)); }
    Value& operator()(size_t, size_t column) { return reinterpret_cast<Value*>(row)[column]; }
};

}  // namespace brianeeg

#endif
