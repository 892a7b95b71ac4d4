// What every file of a project needs. Each fast loop includes the rest for itself.
#ifndef BRIANEEG_FAST_H
#define BRIANEEG_FAST_H

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#define BRIANEEG_INLINE inline __attribute__((always_inline))
#define BRIANEEG_APART __attribute__((noinline))
// For code that runs once a run, and is not worth the time that -O3 takes.
#define BRIANEEG_RARE __attribute__((noinline, cold))

// The first stands before a loop in which no pass reads what another writes. The second keeps GCC
// from spending its time on a copy of a loop's body for each pass.
#ifdef __clang__
#define BRIANEEG_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#define BRIANEEG_ROLLED
#else
#define BRIANEEG_INDEPENDENT _Pragma("GCC ivdep")
#define BRIANEEG_ROLLED _Pragma("GCC unroll 1")
#endif

namespace brianeeg {

template <class To, class From>
BRIANEEG_INLINE To same_bits(From value) {
    static_assert(sizeof(To) == sizeof(From));
    To result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}

constexpr int BLOCK = 64;  // cells or synapses

struct BitTables {
    alignas(64) uint64_t of_long[64] = {};
    uint32_t of_short[32] = {};
    char as_bytes[256][8] = {};

    constexpr BitTables() {
        for (int k = 0; k < 64; k++) of_long[k] = uint64_t(1) << k;
        for (int k = 0; k < 32; k++) of_short[k] = uint32_t(1) << k;
        for (int bits = 0; bits < 256; bits++)
            for (int k = 0; k < 8; k++) as_bytes[bits][k] = bits >> k & 1;
    }
};

// A compiler that saw these values would make branches for them, and leave the loops scalar. So
// only the file that sets the network up defines them. The powers of two are the range of exp.
extern const BitTables BITS;
extern const double lowest_power, highest_power;
extern const float lowest_float_power, highest_float_power;
#ifdef BRIANEEG_SETUP
const BitTables BITS;
const double lowest_power = -1022, highest_power = 1025;
const float lowest_float_power = -126, highest_float_power = 129;
#endif

// SplitMix64 (Steele, Lea and Flood 2014). Its state is a counter, so any draw can be computed
// without those before it: several at once, and on any thread.
constexpr uint64_t ONE_DRAW = 0x9e3779b97f4a7c15;
inline uint64_t random_state = 0;
inline bool has_spare_normal = false;

BRIANEEG_INLINE uint64_t random_bits(uint64_t state) {
    state = (state ^ (state >> 30)) * 0xbf58476d1ce4e5b9;
    state = (state ^ (state >> 27)) * 0x94d049bb133111eb;
    return state ^ (state >> 31);
}

BRIANEEG_INLINE double from_one_to_two(uint64_t bits) {
    return same_bits<double>(bits >> 12 | 0x3ff0000000000000);
}

inline void seed(uint64_t value) {
    random_state = random_bits(value + ONE_DRAW);  // or else two seeds could be a few draws apart
    has_spare_normal = false;
}

// Uniform in [0, 1).
BRIANEEG_INLINE double rand() {
    return from_one_to_two(random_bits(random_state += ONE_DRAW)) - 1.0;
}

// Standard normal, by Marsaglia's polar method, which gives two at a time.
inline double randn() {
    static double spare;
    has_spare_normal = !has_spare_normal;
    if (!has_spare_normal) return spare;
    double x, y, square;
    do {
        x = 2 * rand() - 1;
        y = 2 * rand() - 1;
        square = x * x + y * y;
    } while (square >= 1 || square == 0);
    const double factor = std::sqrt(-2 * std::log(square) / square);
    spare = factor * x;
    return factor * y;
}

}  // namespace brianeeg

#endif
