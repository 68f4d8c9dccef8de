// Thin-plate splines and RPCs, vectorised across points; see reference/formulas.py.
#pragma once

#include "basics.hpp"

namespace georectify {
namespace {

// Within 1e-15, and finite at 0. Unlike the C library's, it is the same on every machine.
inline Vector<double> logarithm(Vector<double> values) {
    using Bits = Vector<std::uint64_t>;
    constexpr std::uint64_t root_half = 0x3FE6A09E667F3BCD, one = 0x3FF0000000000000;
    // values = 2^(exponent - 1023) * mantissa, with the mantissa within a factor sqrt(2) of 1.
    const Bits shifted = Bits(values) + (one - root_half);
    const auto mantissa = Vector<double>((shifted & 0x000FFFFFFFFFFFFF) + root_half);
    const auto exponent = Vector<double>(shifted >> 52 | 0x4330000000000000) - (0x1p52 + 1023);
    constexpr double series[] = {2. / 17, 2. / 15, 2. / 13, 2. / 11, 2. / 9,
                                 2. / 7,  2. / 5,  2. / 3,  2};
    const Vector<double> s = (mantissa - 1) / (mantissa + 1);
    return exponent * 0.6931471805599453 + s * horner<double>(series, 9, s * s);
}

inline void thin_plate(const double* points, Index count, const double* centres,
                       const double* weights, Index centre_count, double* out) {
    for (Index k = 0; k < count; k += lanes<double>) {
        const auto x = load_up_to(points + k, count - k),
                   y = load_up_to(points + count + k, count - k);
        Vector<double> first{}, second{};
        for (Index n = 0; n < centre_count; ++n) {
            const auto across = x - centres[n], down = y - centres[centre_count + n];
            const auto squared = across * across + down * down,
                       basis = squared * logarithm(squared);
            first += weights[n] * basis, second += weights[centre_count + n] * basis;
        }
        save_up_to(out + k, first, count - k), save_up_to(out + count + k, second, count - k);
    }
}

inline void rational_cubics(const double* points, Index count, const double* c, double* out) {
    for (Index k = 0; k < count; k += lanes<double>) {
        const auto x = load_up_to(points + k, count - k),
                   y = load_up_to(points + count + k, count - k);
        const auto z = load_up_to(points + 2 * count + k, count - k);
        const auto xx = x * x, yy = y * y, zz = z * z, xy = x * y;
        const Vector<double> terms[] = {x,      y,      z,      xy,     x * z,  y * z,  xx,
                                        yy,     zz,     xy * z, xx * x, x * yy, x * zz, xx * y,
                                        yy * y, y * zz, xx * z, yy * z, zz * z};
        Vector<double> sums[] = {filled(c[0]), filled(c[20]), filled(c[40]), filled(c[60])};
        for (int term = 0; term < 19; ++term)
            for (int n = 0; n < 4; ++n) sums[n] += c[20 * n + term + 1] * terms[term];
        save_up_to(out + k, sums[0] / sums[1], count - k);
        save_up_to(out + count + k, sums[2] / sums[3], count - k);
    }
}

}  // namespace
}  // namespace georectify
