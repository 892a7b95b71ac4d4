// What a cached binary needs besides Brian2's code: the numbers that change from run to run, and
// a way to tell Python how far it is.
#ifndef BRIANEEG_RUN_H
#define BRIANEEG_RUN_H

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "brianeeg_files.h"
#include "brianeeg_math.h"
#include "brianeeg_spikes.h"

namespace brianeeg {

inline std::vector<int64_t> read_numbers() {
    std::FILE* file = std::fopen("static_arrays/numbers", "rb");
    if (!file) {
        std::perror("static_arrays/numbers");
        std::exit(1);
    }
    std::vector<int64_t> numbers;
    for (int64_t value; std::fread(&value, sizeof value, 1, file) == 1;) numbers.push_back(value);
    std::fclose(file);
    return numbers;
}

// A seed or an array length, which Brian2 would have written into the source.
inline int64_t number(size_t index) {
    static const std::vector<int64_t> numbers = read_numbers();
    return numbers[index];
}

inline double as_double(int64_t bits) {
    double value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

inline int64_t steps_in_run = 1, steps_done = 0;
inline std::chrono::steady_clock::time_point loop_start;

// Called after each step. Brian2's own report asks the system for the time much more often than that.
// If Python has been killed, the write fails with SIGPIPE and ends the binary too.
inline void count_step() {
    static int64_t next_report = 0;
    if (++steps_done < next_report) return;
    if (steps_done == 1) loop_start = std::chrono::steady_clock::now();
    next_report = steps_done + steps_in_run / 500 + 1;
    std::printf("progress %f\n", double(steps_done) / steps_in_run);
    std::fflush(stdout);
}

inline void report_loop_time() {
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - loop_start;
    std::printf("seconds %.9f\n", steps_done ? spent.count() : 0.0);
}

}  // namespace brianeeg

#endif
