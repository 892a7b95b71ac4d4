// Cells are updated in blocks, each of which holds a Boolean variable in the bits of one word.
// With Brian2's bytes in a loop, a compiler would take 32 or 64 cells at a time, and run out of
// registers.
#ifndef BRIANEEG_CELLS_H
#define BRIANEEG_CELLS_H

#include "brianeeg_fast.h"

namespace brianeeg {

// Where a thread's share of some cells starts. Shares are whole blocks, so that a cell meets the
// same instructions and the same noise however many threads there are.
constexpr int start_of_share(int n_cells, int share, int n_shares) {
    const int64_t n_blocks = (int64_t(n_cells) + BLOCK - 1) / BLOCK;
    return share == n_shares ? n_cells : int(n_blocks * share / n_shares * BLOCK);
}

// A word is as wide as the loop's real numbers: 32 bits, or 64.
template <class Word>
BRIANEEG_INLINE Word as_bit(bool value, ptrdiff_t k) {
    if constexpr (sizeof(Word) == 8) return -Word(value) & BITS.of_long[k];
    else return -Word(value) & BITS.of_short[k];
}

template <class Word>
BRIANEEG_INLINE bool has_bit(Word word, ptrdiff_t k) {
    return (~word & as_bit<Word>(true, k)) == 0;
}

BRIANEEG_INLINE uint64_t load_flags(const char* flags, int count) {
    uint64_t word = 0;
    int k = 0;
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    for (uint64_t bytes; k + 8 <= count; k += 8) {
        std::memcpy(&bytes, flags + k, 8);
        constexpr uint64_t LOW = 0x7f7f7f7f7f7f7f7f;
        const uint64_t are_set = ((((bytes & LOW) + LOW) | bytes) & ~LOW) >> 7;  // 0 or 1 in each
        word |= (are_set * 0x0102040810204080 >> 56) << k;
    }
#endif
    for (; k < count; k++) word |= uint64_t(flags[k] != 0) << k;
    return word;
}

BRIANEEG_APART inline void store_few_flags(char* flags, int count, uint64_t word) {
    for (; count--; word >>= 1) *flags++ = word & 1;
}

template <class Word>
BRIANEEG_INLINE void store_flags(char* flags, int count, Word word) {
    if (count < 8 * int(sizeof word)) return store_few_flags(flags, count, word);
    for (int k = 0; k < 8 * int(sizeof word); k += 8)
        std::memcpy(flags + k, BITS.as_bytes[word >> k & 255], 8);
}

// All bits, or none if the cells have one value. The first few then stand in for all, and the rest
// of the array, such as an input that nothing drives, stays out of the caches.
template <class Value>
BRIANEEG_RARE ptrdiff_t index_mask(const Value* values, int n_cells) {
    return std::memcmp(values, values + 1, (n_cells - 1) * sizeof *values) ? -1 : 0;
}

// Which of a word's cells are past a refractory period that they all share. Few cells recover in
// any step, so their spike times are looked at only when the earliest of them is due.
struct Recovery {
    uint64_t recovered = 0;
    double earliest = -INFINITY;

    // Frees the cells whose last spike came no later than `latest`.
    template <class Time>
    BRIANEEG_APART void refresh(const Time* lastspike, char* not_refractory, int count,
                                double latest) {
        uint64_t now_free = 0;
        double first = INFINITY;
        for (uint64_t left = ~recovered & ~uint64_t(0) >> (64 - count); left; left &= left - 1) {
            const int k = __builtin_ctzll(left);
            const bool is_free = lastspike[k] <= latest;
            not_refractory[k] = is_free;
            now_free |= uint64_t(is_free) << k;
            const double waiting =
                same_bits<double>(same_bits<uint64_t>(double(lastspike[k])) | -uint64_t(is_free));
            first =
                waiting < first ? waiting : first;  // with all bits set it is NaN, and passed over
        }
        recovered |= now_free, earliest = first;
    }

    BRIANEEG_INLINE void note_spikes(uint64_t cells, double time) {
        recovered &= ~cells;
        earliest = time < earliest ? time : earliest;
    }
};

// Appends the cells whose bits are set, and returns the new end of the list.
BRIANEEG_INLINE int32_t* list_cells(uint64_t word, int first_cell, int32_t* end) {
    for (; word; word &= word - 1) *end++ = first_cell + __builtin_ctzll(word);
    return end;
}

// Each thread lists its events where its share starts. This closes the gaps.
struct alignas(64) EventCount {
    int value;
};

inline int join_events(int32_t* events, int n_cells, const EventCount* counts, int n_shares) {
    int total = counts[0].value;
    for (int share = 1; share < n_shares; share++) {
        const int32_t* listed = events + start_of_share(n_cells, share, n_shares);
        std::memmove(events + total, listed, counts[share].value * sizeof *events);
        total += counts[share].value;
    }
    return total;
}

}  // namespace brianeeg

#endif
