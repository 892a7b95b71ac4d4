// The synapses onto one cell lie all over memory, and Brian2 has an array for each of their
// variables. During a run those stand side by side, so that a synapse costs one cache line.
#ifndef BRIANEEG_RECORDS_H
#define BRIANEEG_RECORDS_H

#include <initializer_list>

#include "brianeeg_lists.h"

namespace brianeeg {

// Stands in for the pointer to one variable's array.
template <class Value, int width>
struct Field {
    char* first;

    BRIANEEG_INLINE Value& operator[](size_t synapse) const {
        return *reinterpret_cast<Value*>(first + synapse * width);
    }
};

class Records {
public:
    Column column = {};

    // The fields follow each other in the order of `variables`.
    BRIANEEG_RARE void pack(int64_t count, int64_t width, std::initializer_list<Column> variables) {
        memory.reset(count * width + 64);
        column = {memory.data + (-uintptr_t(memory.data) & 63), width};
        transfer(count, variables, true);
    }

    BRIANEEG_RARE void unpack(int64_t count, int64_t, std::initializer_list<Column> variables) {
        transfer(count, variables, false);
        memory.reset();
    }

private:
    static constexpr int64_t AT_ONCE = 1 << 18;  // synapses

    // Frees each stretch as soon as it is copied, so that the values are never held twice.
    BRIANEEG_RARE void transfer(int64_t count, std::initializer_list<Column> variables,
                                bool is_packing) {
        for (int64_t begin = 0; begin < count; begin += AT_ONCE) {
            const int64_t end = begin + AT_ONCE < count ? begin + AT_ONCE : count;
            char* field = column.data;
            for (const Column& variable : variables) {
                for (int64_t k = begin; k < end; k++) {
                    char *packed = field + k * column.width,
                         *apart = variable.data + k * variable.width;
                    copy_value(is_packing ? packed : apart, is_packing ? apart : packed,
                               variable.width);
                }
                if (is_packing) give_back(variable, begin, end);
                field += variable.width;
            }
            if (!is_packing) give_back(column, begin, end);
        }
    }

    static void give_back([[maybe_unused]] Column values, [[maybe_unused]] int64_t begin,
                          [[maybe_unused]] int64_t end) {
#ifdef __linux__
        constexpr uintptr_t PAGE = 1 << 16;  // a multiple of any system's
        const uintptr_t first = (uintptr_t(values.data + begin * values.width) + PAGE - 1) & -PAGE;
        const uintptr_t last = uintptr_t(values.data + end * values.width) & -PAGE;
        if (first < last) madvise(reinterpret_cast<void*>(first), last - first, MADV_DONTNEED);
#endif
    }

    List<char> memory;
};

// Those whose first field is Brian2's `array`.
template <auto* array>
inline Records records;

}  // namespace brianeeg

#endif
