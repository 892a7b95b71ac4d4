// Replaces new and delete, so it belongs in one file of a binary only.
//
// A vector that straddles two cache lines is loaded twice, so arrays start on a line. Where the
// system has huge pages, they spare spike delivery most of its address translations, and let the
// neurons' arrays share a cache without colliding in it.
#if !defined(BRIANEEG_MEMORY_H) && __has_include(<sys/mman.h>)
#define BRIANEEG_MEMORY_H

#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <sys/mman.h>

namespace brianeeg {

constexpr size_t LINE = 64, HUGE_PAGE = 2 << 20, ARENA = 4 * HUGE_PAGE;
static char* arena = nullptr;
static size_t arena_used = 0;

static void* allocate(size_t size, size_t alignment) {
    void* memory = nullptr;
    if (posix_memalign(&memory, size < HUGE_PAGE ? alignment : HUGE_PAGE, size ? size : 1)) {
        std::fputs("There is not enough memory for this network.\n", stderr);
        std::_Exit(1);
    }
#ifdef MADV_HUGEPAGE
    if (size >= HUGE_PAGE) madvise(memory, size, MADV_HUGEPAGE);
#endif
    return memory;
}

}  // namespace brianeeg

void* operator new(size_t size) { return brianeeg::allocate(size, alignof(std::max_align_t)); }
void operator delete(void* memory) noexcept { std::free(memory); }

// Brian2 makes its state variables with new[], once. The first few megabytes lie side by side.
void* operator new[](size_t size) {
    using namespace brianeeg;
    const size_t padded = (size / LINE + 1) * LINE;
    if (padded >= HUGE_PAGE || arena_used + padded > ARENA) return allocate(size, LINE);
    if (!arena) arena = static_cast<char*>(allocate(ARENA, LINE));
    arena_used += padded;
    return arena + arena_used - padded;
}

void operator delete[](void* memory) noexcept {
    using namespace brianeeg;
    if (!arena || memory < arena || memory >= arena + ARENA) std::free(memory);
}

#endif
