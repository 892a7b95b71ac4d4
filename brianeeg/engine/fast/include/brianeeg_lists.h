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

BRIANEEG_INLINE void prefetch(const void* address) { __builtin_prefetch(address); }

BRIANEEG_RARE inline void* with_room(void* memory, size_t size) {
    memory = std::realloc(memory, size + 1);
    if (!memory) fail("There is not enough memory for the spikes of %s.", at_work);
    return memory;
}

// Its pages take memory only once they are written. Huge ones spare delivery most of its address
// translations.
BRIANEEG_RARE inline void* new_zeros(size_t size) {
    void* const memory = std::calloc(size + 1, 1);
    if (!memory) fail("There is not enough memory for the synapses of %s.", at_work);
#ifdef MADV_HUGEPAGE
    if (size >= 2 << 20) madvise(reinterpret_cast<void*>(uintptr_t(memory) & -4096), size, MADV_HUGEPAGE);
#endif
    return memory;
}

template <class Value>
struct List {
    Value* data = nullptr;
    int64_t size = 0, room = 0;

    BRIANEEG_INLINE Value& operator[](int64_t k) const { return data[k]; }

    BRIANEEG_INLINE void append(const Value& value) {
        if (size == room) data = static_cast<Value*>(with_room(data, (room += room / 2 + 4) * sizeof value));
        data[size++] = value;
    }

    // Holds `count` zeros from now on.
    BRIANEEG_RARE void reset(int64_t count = 0) {
        std::free(data);
        data = count ? static_cast<Value*>(new_zeros(count * sizeof(Value))) : nullptr;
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
};

BRIANEEG_INLINE void copy_value(char* to, const char* from, int64_t width) {
    if (width == 8) std::memcpy(to, from, 8);
    else if (width == 4) std::memcpy(to, from, 4);
    else std::memcpy(to, from, width);
}

}  // namespace brianeeg

#endif
