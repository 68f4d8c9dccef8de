// Thin-plate splines and RPCs, vectorised across points; see reference/formulas.py.
#pragma once

#include "basics.hpp"

namespace georectify {
namespace {

// Several vectors side by side, since each step below has to wait for the one before it.
constexpr int abreast = 4;

// Within 1e-15, and finite at 0. Unlike the C library's, it is the same on every machine.
[[gnu::always_inline]] inline void logarithms(const Vector<double>* values, Vector<double>* out) {
    using Bits = Vector<std::uint64_t>;
    constexpr std::uint64_t root_half = 0x3FE6A09E667F3BCD, one = 0x3FF0000000000000;
    Vector<double> s[abreast], sums[abreast];
    for (int n = 0; n < abreast; ++n) {
        // value = 2^exponent * mantissa, with the mantissa within a factor sqrt(2) of 1.
        const Bits shifted = Bits(values[n]) + (one - root_half);
        const auto mantissa = Vector<double>((shifted & 0x000FFFFFFFFFFFFF) + root_half);
        const auto exponent = Vector<double>(shifted >> 52 | 0x4330000000000000) - (0x1p52 + 1023);
        out[n] = exponent * 0.6931471805599453;
        s[n] = (mantissa - 1) / (mantissa + 1), sums[n] = filled(2. / 17);
    }
#pragma GCC unroll 8
    for (int odd = 15; odd > 0; odd -= 2)
        for (int n = 0; n < abreast; ++n) sums[n] = sums[n] * (s[n] * s[n]) + 2. / odd;
    for (int n = 0; n < abreast; ++n) out[n] += s[n] * sums[n];
}

inline void thin_plate(const double* points, Index count, const double* centres,
                       const double* weights, Index centre_count, double* out) {
    for (Index start = 0; start < count; start += abreast * lanes<double>) {
        Vector<double> x[abreast], y[abreast], first[abreast] = {}, second[abreast] = {};
        Index at[abreast];
        for (int n = 0; n < abreast; ++n) {
            at[n] = lesser(start + n * lanes<double>, count);
            x[n] = load_up_to(points + at[n], count - at[n]);
            y[n] = load_up_to(points + count + at[n], count - at[n]);
        }
        for (Index centre = 0; centre < centre_count; ++centre) {
            Vector<double> squared[abreast], logs[abreast];
            for (int n = 0; n < abreast; ++n) {
                const auto across = x[n] - centres[centre],
                           down = y[n] - centres[centre_count + centre];
                squared[n] = across * across + down * down;
            }
            logarithms(squared, logs);
            for (int n = 0; n < abreast; ++n) {
                first[n] += weights[centre] * (squared[n] * logs[n]);
                second[n] += weights[centre_count + centre] * (squared[n] * logs[n]);
            }
        }
        for (int n = 0; n < abreast; ++n) {
            save_up_to(out + at[n], first[n], count - at[n]);
            save_up_to(out + count + at[n], second[n], count - at[n]);
        }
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
