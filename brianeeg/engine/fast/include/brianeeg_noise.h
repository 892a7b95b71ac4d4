// Random numbers for a block of cells at once. Each function takes the generator's state before
// its first draw, and leaves the generator itself alone.
#ifndef BRIANEEG_NOISE_H
#define BRIANEEG_NOISE_H

#include "brianeeg_cells.h"
#include "brianeeg_math.h"

namespace brianeeg {

// Takes every `stride`th draw, so that cells get what they would from rand(), one after the other.
BRIANEEG_APART inline void fill_uniform(double* values, int count, uint64_t state,
                                        uint64_t stride) {
    state += ONE_DRAW;
    BRIANEEG_ROLLED
    for (int k = 0; k < count; k++, state += stride * ONE_DRAW)
        values[k] = from_one_to_two(random_bits(state)) - 1.0;
}

// The method of Box and Muller, from the `logarithm` of a uniform number and a `turn` in [-1/2,
// 1/2]. The turn covers half of the circle, and the sign bit of `side` says which.
template <class Real>
BRIANEEG_INLINE void two_normals(Real logarithm, Real turn, Bits<Real> side, Real& first,
                                 Real& second) {
    const Real length = std::sqrt(std::abs(2 * logarithm));
    const Real radius = std::copysign(length, same_bits<Real>(side)), square = turn * turn;
    Real sine, cosine;  // of half the angle
    if constexpr (is_single<Real>) {
        sine = turn * polynomial(square, -4.602149212814176e-3, 0.07968021764775542,
                                 -0.6459634776648118, 1.5707963219532366);
        cosine = polynomial(square, 9.036280663802505e-4, -0.02086006950026408, 0.2536692036551135,
                            -1.2337005406331623, 1.0);
    } else {
        sine = turn * polynomial(square, 5.633933781537854e-08, -3.59864335298231e-06,
                                 1.604411507421909e-4, -4.681754132340976e-3, 0.07969262624604301,
                                 -0.6459640975062443, 1.5707963267948966);
        cosine =
            polynomial(square, 4.6552961874867623e-07, -2.520013526428479e-05, 9.19259950041661e-4,
                       -0.02086348073494657, 0.25366950789986475, -1.2337005501361513, 1.0);
    }
    first = radius * (1 - 2 * sine * sine);
    second = radius * 2 * sine * cosine;
}

// Rounds `count` up to an even number, and takes at most that many draws. Doubles reach 8.5
// standard deviations, and floats 6.7.
template <class Real>
BRIANEEG_APART void fill_normal(Real* values, int count, uint64_t state) {
    const int n_pairs = (count + 1) / 2, n_draws = is_single<Real> ? n_pairs : 2 * n_pairs;
    alignas(64) uint64_t draws[BLOCK];
    BRIANEEG_ROLLED
    for (int k = 0; k < n_draws; k++) draws[k] = random_bits(state += ONE_DRAW);
    // Short loops let the processor work on more numbers at once than one long one.
    BRIANEEG_ROLLED
    for (int k = 0; k < n_pairs; k++) {
        if constexpr (is_single<Real>)
            values[k] = Logarithm(int32_t(draws[k] >> 33) * 0x1p-31f + 0x1p-32f).value();
        else values[k] = Logarithm(2 - from_one_to_two(draws[n_pairs + k])).value();
    }
    BRIANEEG_INDEPENDENT
    BRIANEEG_ROLLED
    for (int k = 0; k < n_pairs; k++) {
        const Bits<Real> bits = draws[k];
        const Real turn =
            is_single<Real> ? int32_t(bits) * 0x1p-32f : Real(from_one_to_two(bits) - 1.5);
        two_normals(values[k], turn, bits << (8 * sizeof bits - 1), values[k], values[n_pairs + k]);
    }
}

// Whole numbers, where cumulative[n] is the chance of n or fewer. The last entry is 1.
template <class Real>
BRIANEEG_APART void fill_counts(Real* values, int count, uint64_t state, const double* cumulative) {
    alignas(64) double uniform[BLOCK];
    fill_uniform(uniform, count, state, 1);
    int64_t largest = 0;  // positive doubles are in the order of their bits
    BRIANEEG_ROLLED
    for (int k = 0; k < count; k++) {
        values[k] = 0;
        const int64_t bits = same_bits<int64_t>(uniform[k]);
        largest = bits > largest ? bits : largest;
    }
    for (double chance; (chance = *cumulative++) < same_bits<double>(largest);)
        for (int k = 0; k < count; k++) values[k] += blend(uniform[k] > chance, Real(1), Real(0));
}

}  // namespace brianeeg

#endif
