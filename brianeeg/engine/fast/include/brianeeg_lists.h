// Plain arrays for the queues, which compile several times sooner than std::vector.
#ifndef BRIANEEG_LISTS_H
#define BRIANEEG_LISTS_H

#include <cstdlib>
#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

#include "brianeeg_fast.h"
#include "brianeeg_runtime.h"

namespace brianeeg {

constexpr int FEWEST_IN_A_ROW = 24;  // consecutive targets, from which a vector loop pays

BRIANEEG_INLINE void prefetch(const void* address) { __builtin_prefetch(address); }

// Huge pages spare delivery most of its address translations.
BRIANEEG_RARE inline void* on_huge_pages(void* memory, size_t size) {
    if (!memory) fail("There is not enough memory for the synapses and spikes of %s.", at_work);
#ifdef MADV_HUGEPAGE
    const uintptr_t first_page = uintptr_t(memory) & -4096;
    if (size >= 2 << 20) madvise(reinterpret_cast<void*>(first_page), size, MADV_HUGEPAGE);
#endif
    return memory;
}

template <class Value>
struct List {
    Value* data = nullptr;
    int64_t size = 0, room = 0;

    BRIANEEG_INLINE Value& operator[](int64_t k) const { return data[k]; }

    BRIANEEG_INLINE void append(const Value& value) {
        if (size == room) grow();
        data[size++] = value;
    }

    BRIANEEG_RARE void grow() {
        room += room / 2 + 4;
        data = static_cast<Value*>(on_huge_pages(std::realloc(data, room * sizeof(Value)), 0));
    }

    // Holds `count` zeros from now on. Their pages take memory only once they are written.
    BRIANEEG_RARE void reset(int64_t count = 0) {
        std::free(data);
        const size_t n_bytes = count * sizeof(Value);
        data =
            count ? static_cast<Value*>(on_huge_pages(std::calloc(n_bytes, 1), n_bytes)) : nullptr;
        size = room = count;
    }
};

// A variable with a value of `width` bytes for each synapse.
struct Column {
    char* data;
    int64_t width;

    template <class Array>
    static Column of(Array& array) {
        return {reinterpret_cast<char*>(array.data()), sizeof array[0]};
    }

    // A group's variable, to which that of the synapses is linked.
    template <class Value>
    static Column of(Value* values) {
        return {reinterpret_cast<char*>(values), sizeof *values};
    }
};

BRIANEEG_INLINE void copy_value(char* to, const char* from, int64_t width) {
    if (width == 8) std::memcpy(to, from, 8);
    else if (width == 4) std::memcpy(to, from, 4);
    else std::memcpy(to, from, width);
}

}  // namespace brianeeg

#endif
