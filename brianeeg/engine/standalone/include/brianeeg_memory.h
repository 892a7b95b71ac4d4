// Replaces new and delete, so it belongs in one file of a binary only.
//
// A vector that straddles two cache lines is loaded twice, so arrays start on a line. Where the
// system has huge pages, they spare spike delivery most of its address translations, and let the
// neurons' arrays share a cache without colliding in it.
#ifndef BRIANEEG_MEMORY_H
#define BRIANEEG_MEMORY_H

#include <new>

#include "brianeeg_runtime.h"

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>

namespace brianeeg {

constexpr size_t LINE = 64, HUGE_PAGE = 2 << 20, ARENA = 4 * HUGE_PAGE;

static void* allocate(size_t size, size_t alignment) {
    void* memory = nullptr;
    if (posix_memalign(&memory, size < HUGE_PAGE ? alignment : HUGE_PAGE, size ? size : 1))
        fail("There is not enough memory for %s, which asks for %.3g GB.", at_work, size / 1e9);
#ifdef MADV_HUGEPAGE
    if (size >= HUGE_PAGE) madvise(memory, size, MADV_HUGEPAGE);
#endif
    return memory;
}

// For state variables, which are never freed. The first few megabytes lie side by side.
static void* zeros(size_t size) {
    static char* arena = nullptr;
    static size_t used = 0;
    const size_t padded = (size / LINE + 1) * LINE;
    if (padded >= HUGE_PAGE || used + padded > ARENA)
        return std::memset(allocate(padded, LINE), 0, padded);
    if (!arena) arena = static_cast<char*>(allocate(ARENA, LINE));
    used += padded;
    return std::memset(arena + used - padded, 0, padded);
}

}  // namespace brianeeg

// Weak, so that those of a user's own source win.
[[gnu::weak]] void* operator new(size_t size) {
    return brianeeg::allocate(size, alignof(std::max_align_t));
}
[[gnu::weak]] void* operator new[](size_t size) { return brianeeg::allocate(size, brianeeg::LINE); }
[[gnu::weak]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::weak]] void operator delete[](void* memory) noexcept { std::free(memory); }

#else

namespace brianeeg {
static void* zeros(size_t size) { return new char[size + 64](); }
}  // namespace brianeeg

#endif
#endif
