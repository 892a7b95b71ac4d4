// Brian2's functions without branches or library calls, so that a compiler can vectorise them.
//
// Each takes a float or a double, and treats infinities and NaN as the C library does. The error
// is a few units in the last place, plus what rounding the argument causes. -ffast-math lets the
// compiler regroup sums, so nothing here depends on the order of two additions.
// cosh and sinh overflow where exp does, a factor of two early. The polynomials are Chebyshev fits.
#ifndef BRIANEEG_MATH_H
#define BRIANEEG_MATH_H

#include <limits>
#include <type_traits>

#include "brianeeg_fast.h"

namespace brianeeg {

template <class Real>
constexpr bool is_single = sizeof(Real) == 4;
template <class Real>
using Bits = std::conditional_t<is_single<Real>, uint32_t, uint64_t>;
template <class Real>
constexpr int FRACTION_BITS = std::numeric_limits<Real>::digits - 1;

constexpr double LOG2_E = 1.4426950408889634, LN_2 = 0.6931471805599453;

// Both values are computed before the choice, which lets it become a blend.
template <class Yes, class No>
BRIANEEG_INLINE auto choose(bool condition, Yes yes, No no) {
    return condition ? yes : no;
}

// The same, in a form that no compiler turns back into a branch.
template <class Real>
BRIANEEG_INLINE Real blend(bool condition, Real yes, Real no) {
    const Bits<Real> mask = -Bits<Real>(condition);
    return same_bits<Real>((same_bits<Bits<Real>>(yes) & mask) |
                           (same_bits<Bits<Real>>(no) & ~mask));
}

// The coefficients start with that of the highest power.
template <class Real, class... Lower>
BRIANEEG_INLINE Real polynomial(Real x, double highest, Lower... lower) {
    Real sum = Real(highest);
    ((sum = sum * x + Real(lower)), ...);
    return sum;
}

// e^x as 2^whole * 2^fraction. `half_power` is 2^(whole - 1), which is finite wherever e^x is.
template <class Real>
struct Exponential {
    Real whole, fraction, half_power;

    BRIANEEG_INLINE explicit Exponential(Real x) {
        const Real lowest = is_single<Real> ? lowest_float_power : lowest_power;
        const Real highest = is_single<Real> ? highest_float_power : highest_power;
        Real z = x * Real(LOG2_E);
        z = z < lowest ? lowest : z;
        z = z > highest ? highest : z;
        whole = std::nearbyint(z);
        fraction = z - whole;
        // Added to this, a whole number stands in the low bits. From there it moves to the
        // exponent.
        const Real shifter = is_single<Real> ? 0x1p23 + 126 : 0x1p52 + 1022;
        half_power = same_bits<Real>(same_bits<Bits<Real>>(whole + shifter) << FRACTION_BITS<Real>);
    }

    // 2*(2^fraction - 1)/fraction. The coefficients hold the factor, as a compiler could join one
    // that stood alone with half_power, which then overflows.
    BRIANEEG_INLINE Real slope() const {
        if constexpr (is_single<Real>)
            return polynomial(fraction, 2 * 1.545316294512069e-4, 2 * 1.3390863364671234e-3,
                              2 * 9.618082557277852e-3, 2 * 0.05550357114219078,
                              2 * 0.24022650760568126, 2 * 0.6931471880262288);
        else
            return polynomial(fraction, 2 * 4.4549605981865186e-10, 2 * 7.072585949269223e-09,
                              2 * 1.0178062445845774e-07, 2 * 1.321544258792169e-06,
                              2 * 1.525273382983612e-05, 2 * 1.540353044173605e-4,
                              2 * 1.3333558146416936e-3, 2 * 9.618129107606888e-3,
                              2 * 0.0555041086648216, 2 * 0.24022650695910097, 2 * LN_2);
    }

    BRIANEEG_INLINE Real value() const { return (fraction * slope() + 2) * half_power; }

    BRIANEEG_INLINE Real minus_one() const {
        return blend(whole == 0, fraction * slope() * Real(0.5), value() - 1);
    }
};

template <class Real>
BRIANEEG_INLINE Real exp(Real x) {
    const Exponential<Real> e(x);
    if constexpr (is_single<Real>) return e.value();
    else  // one term shorter, as its error need only be small beside 1
        return e.half_power * polynomial(e.fraction, 2 * 7.072585949269224e-09,
                                         2 * 1.0208690299958306e-07, 2 * 1.321544258792169e-06,
                                         2 * 1.5252657260200837e-05, 2 * 1.540353044173605e-4,
                                         2 * 1.3333558230164974e-3, 2 * 9.618129107606888e-3,
                                         2 * 0.05550410866444772, 2 * 0.24022650695910097,
                                         2 * 0.69314718055995, 2.0);
}

template <class Real>
BRIANEEG_INLINE Real expm1(Real x) {
    return Exponential<Real>(x).minus_one();
}

template <class Real>
BRIANEEG_INLINE Real exprel(Real x) {
    const Exponential<Real> e(x);
    const Real finite = x > Real(highest_power) ? Real(highest_power) : x;
    const Real far = (e.value() - 1) / finite;
    return blend(x == 0, Real(1), blend(e.whole == 0, e.slope() * Real(LOG2_E / 2), far));
}

template <class Real>
BRIANEEG_INLINE Real tanh(Real x) {
    const Real m = expm1(-2 * std::abs(x));
    return std::copysign(m / (m + 2), x);
}

template <class Real>
BRIANEEG_INLINE Real cosh(Real x) {
    const Real e = exp(std::abs(x));
    return Real(0.5) * (e + 1 / e);
}

template <class Real>
BRIANEEG_INLINE Real sinh(Real x) {
    const Real m = expm1(std::abs(x));
    return std::copysign(Real(0.5) * (m + blend(m > Real(1e20), Real(1), m / (m + 1))), x);
}

// A positive, normal number as 2^whole * mantissa, with the mantissa within a factor √2 of 1.
template <class Real>
struct Logarithm {
    Real whole, mantissa;

    BRIANEEG_INLINE explicit Logarithm(Real x) {
        using Word = Bits<Real>;
        const Word one = same_bits<Word>(Real(1)), bits = same_bits<Word>(x);
        const Word exponent =
            (bits + one - same_bits<Word>(Real(0.7071067811865476))) >> FRACTION_BITS<Real>;
        mantissa = same_bits<Real>(bits + one - (exponent << FRACTION_BITS<Real>));
        const Real shifter = is_single<Real> ? 0x1p23 : 0x1p52, bias = is_single<Real> ? 127 : 1023;
        // The rounding changes nothing, but keeps the subtraction out of any regrouping.
        whole =
            std::nearbyint(same_bits<Real>(same_bits<Word>(shifter) | exponent) - (shifter + bias));
    }

    // log((1 + s)/(1 - s)), for |s| up to 0.172
    static BRIANEEG_INLINE Real of_ratio(Real s) {
        if constexpr (is_single<Real>)
            return s * polynomial(s * s, 0.29924390479144986, 0.3997485051751905,
                                  0.6666681533815119, 2.0);
        else
            return s * polynomial(s * s, 0.14809710360655276, 0.1531252814836419,
                                  0.18183631680229329, 0.22222197056726048, 0.2857142876064168,
                                  0.3999999999930234, 0.6666666666666765, 2.0);
    }

    BRIANEEG_INLINE Real value() const {
        return whole * Real(LN_2) + of_ratio((mantissa - 1) / (mantissa + 1));
    }

    // Replaces the `logarithm` of x where x is zero, negative, infinite or NaN.
    static BRIANEEG_INLINE Real at_limits(Real x, Real logarithm) {
        const Real limit = blend(x == 0, -Real(INFINITY), blend(x < 0, Real(NAN), x));
        return blend((x > 0) & (x < Real(INFINITY)), logarithm, limit);
    }
};

template <class Real>
BRIANEEG_INLINE Real log(Real x) {
    const bool is_subnormal = x < std::numeric_limits<Real>::min();
    Logarithm<Real> parts(x * blend(is_subnormal, Real(0x1p60), Real(1)));
    parts.whole -= blend(is_subnormal, Real(60), Real(0));
    return parts.at_limits(x, parts.value());
}

template <class Real>
BRIANEEG_INLINE Real log10(Real x) {
    const Real value = log(x) * Real(0.4342944819032518), whole = std::nearbyint(value);
    const Real error = 2 * std::numeric_limits<Real>::epsilon() * std::abs(whole);
    return blend(std::abs(value - whole) < error, whole, value);  // exact for powers of ten
}

template <class Real>
BRIANEEG_INLINE Real log1p(Real x) {
    const Logarithm<Real> sum(1 + x);
    const Real excess = blend(sum.whole == 0, x, sum.mantissa - 1);
    return sum.at_limits(1 + x, sum.whole * Real(LN_2) + sum.of_ratio(excess / (excess + 2)));
}

template <int exponent, class Real>
BRIANEEG_INLINE Real power(Real x) {
    if constexpr (exponent < 0) return 1 / power<-exponent>(x);
    else if constexpr (exponent == 0) return 1;
    else if constexpr (exponent % 2) return x * power<exponent - 1>(x);
    else return power<exponent / 2>(x * x);
}

// pow(x, 0.5), which differs from sqrt at minus infinity and minus zero.
template <class Real>
BRIANEEG_INLINE Real root(Real x) {
    const Real value = blend(x == -Real(INFINITY), Real(INFINITY), std::sqrt(x));
    return same_bits<Real>(same_bits<Bits<Real>>(value) & (~Bits<Real>(0) >> 1));
}

// pow(x, y) for a finite y that is no whole number.
template <class Real>
BRIANEEG_INLINE Real fractional_power(Real x, Real y) {
    return exp(y * log(blend(x == -Real(INFINITY), Real(INFINITY), x)));
}

template <class Bound, class Value>
BRIANEEG_INLINE Value clip(Value value, Bound low, Bound high) {
    const Value capped = value > high ? Value(high) : value;
    return value < low ? Value(low) : capped;
}

template <class Value>
BRIANEEG_INLINE int sign(Value value) {
    return (0 < value) - (value < 0);
}

// Brian2's timestep(), left as a double: only AVX-512 makes vectors of 64-bit integers from those.
BRIANEEG_INLINE double whole_steps(double t, double dt) { return std::trunc((t + 1e-3 * dt) / dt); }

// The latest spike time for which timestep(t - lastspike, dt) >= steps.
inline double latest_spike(double t, double dt, double steps) {
    const double whole = std::ceil(steps);
    return t - ((whole > 0 ? whole : whole - 1) - 1e-3) * dt;
}

// The nearest float on one side. Comparing a float with it is the same as comparing with x.
inline float float_below(double x) {
    const float nearest = float(x);
    return nearest > x ? std::nextafter(nearest, -INFINITY) : nearest;
}
inline float float_above(double x) { return -float_below(-x); }

// glibc has vector forms of these, which its headers offer only if no number is infinite. They
// do handle such numbers.
#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
#define BRIANEEG_GLIBC_MINOR __GLIBC_MINOR__
#else
#define BRIANEEG_GLIBC_MINOR 0
#endif
#define BRIANEEG_FROM_GLIBC(name, doubles, floats)                                           \
    double name doubles noexcept __asm__(#name) __attribute__((const, simd("notinbranch"))); \
    float name floats noexcept __asm__(#name "f") __attribute__((const, simd("notinbranch")));

#if BRIANEEG_GLIBC_MINOR >= 22
BRIANEEG_FROM_GLIBC(sin, (double), (float))
BRIANEEG_FROM_GLIBC(cos, (double), (float))
BRIANEEG_FROM_GLIBC(pow, (double, double), (float, float))
#else
using std::cos, std::pow, std::sin;
#endif
#if BRIANEEG_GLIBC_MINOR >= 35
BRIANEEG_FROM_GLIBC(tan, (double), (float))
BRIANEEG_FROM_GLIBC(asin, (double), (float))
BRIANEEG_FROM_GLIBC(acos, (double), (float))
BRIANEEG_FROM_GLIBC(atan, (double), (float))
#else
using std::acos, std::asin, std::atan, std::tan;
#endif

}  // namespace brianeeg

#endif
