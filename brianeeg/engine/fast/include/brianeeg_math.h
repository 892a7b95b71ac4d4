// Arithmetic without branches or library calls, which a compiler can vectorise on any CPU.
#ifndef BRIANEEG_MATH_H
#define BRIANEEG_MATH_H

#include <cmath>
#include <cstdint>
#include <cstring>

namespace brianeeg {

// Both values are computed before the choice, which lets it become a blend.
template <class Yes, class No>
inline auto choose(bool condition, Yes yes, No no) {
    return condition ? yes : no;
}

// These give the bits of zero and of infinity. A compiler that saw their values would make a
// branch for each, so only the file that sets the network up defines them.
extern const double lowest_exponent, highest_exponent;
#ifdef BRIANEEG_SETUP
const double lowest_exponent = -1023.0, highest_exponent = 1024.0;
#endif

// Its relative error is about 4e-16 * (1 + |x|), which is what rounding x itself causes.
inline double exp(double x) {
    double z = x * 1.4426950408889634;
    z = z < lowest_exponent ? lowest_exponent : z;
    z = z > highest_exponent ? highest_exponent : z;
    const double whole = std::nearbyint(z), f = z - whole;
    // A Chebyshev fit of 2^f from -1/2 to 1/2.
    double p = 7.072585949269224e-09;
    p = p * f + 1.0208690299958306e-07;
    p = p * f + 1.321544258792169e-06;
    p = p * f + 1.5252657260200837e-05;
    p = p * f + 0.0001540353044173605;
    p = p * f + 0.0013333558230164974;
    p = p * f + 0.009618129107606888;
    p = p * f + 0.05550410866444772;
    p = p * f + 0.24022650695910097;
    p = p * f + 0.69314718055995;
    p = p * f + 1.0;
    // Added to 2^52, a whole number stands in the low bits. From there it moves to the exponent.
    double scale = whole + (4503599627370496.0 + 1023.0);
    uint64_t bits;
    std::memcpy(&bits, &scale, sizeof bits);
    bits <<= 52;
    std::memcpy(&scale, &bits, sizeof bits);
    return p * scale;
}

// SplitMix64 (Steele, Lea and Flood 2014). Its state is a counter, so a loop can draw many at once.
inline unsigned long long random_state = 0;

inline uint64_t random_bits() {
    uint64_t z = random_state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

inline void seed(uint64_t value) {
    random_state = value;
    random_state = random_bits();  // or else two seeds could be a few draws apart
}

// Uniform in [0, 1).
inline double rand() {
    const uint64_t bits = random_bits() >> 12 | 0x3ff0000000000000;
    double from_one_to_two;
    std::memcpy(&from_one_to_two, &bits, sizeof bits);
    return from_one_to_two - 1.0;
}

// Standard normal, by Marsaglia's polar method, which gives two at a time.
inline double randn() {
    static double spare;
    static bool has_spare = false;
    has_spare = !has_spare;
    if (!has_spare) return spare;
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
