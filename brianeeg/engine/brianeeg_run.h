// What a cached binary needs besides Brian2's code: the numbers that change from run to run, and
// a way to tell Python how far it is.
#ifndef BRIANEEG_RUN_H
#define BRIANEEG_RUN_H

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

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

inline int64_t steps_in_run = 1;

// Called once a step. Brian2's own report asks the system for the time much more often than that.
// If Python has been killed, the write fails with SIGPIPE and ends the binary too.
inline void count_step() {
    static int64_t done = 0, next_report = 0;
    if (++done < next_report) return;
    next_report = done + steps_in_run / 500 + 1;
    std::printf("progress %f\n", double(done) / steps_in_run);
    std::fflush(stdout);
}

}  // namespace brianeeg

#endif
