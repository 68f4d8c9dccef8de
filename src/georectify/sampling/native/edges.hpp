// Samples beside an edge, by Keys' conditions. reference/convolution.py explains the rules, and
// has these same functions. Here each lane of a vector is one position.
#pragma once

#include "gathering.hpp"

namespace georectify {
namespace {

// The weighted sum of `taps` samples, in differences from the one at or before the position.
template <class Value>
[[gnu::always_inline]] inline Value weigh(const Value* c, const Value* weights, int taps) {
    const int centre = taps / 2 - 1, first = centre == 0 ? 1 : 0;
    Value sum = weights[first] * (c[first] - c[centre]);
    for (int tap = first + 1; tap < taps; ++tap)
        if (tap != centre) sum += weights[tap] * (c[tap] - c[centre]);
    return c[centre] + sum;
}

// One axis of the positions. With a reach that is known here, a stencil's row stays in registers.
template <class T, int known_reach> class Axis {
  public:
    using Values = Vector<T>;
    static constexpr int room = 2 * (known_reach ? known_reach : most_reach) + 2;

    // `home` is 0 or 1: which of the two samples around the position contains it.
    Axis(Values fraction, Values home, const Method& method)
        : method_(method), fraction_(fraction), home_(home) {
        const Table& table = method.edge_weights;
        for (int tap = 0; tap < table.taps; ++tap)
            weights_[tap] =
                horner<T>(table.coefficients + tap * table.terms, table.terms, fraction);
    }

    int reach() const { return known_reach ? known_reach : method_.reach; }

    // Interpolate from the unbroken run around the position. The samples are changed.
    [[gnu::always_inline]] Values along_a_run(Values* samples) const {
        Values *const before = samples + reach() - 1, *const after = before + 1;
        if (method_.edge == Edge::nodata) return fraction_ == 0 ? *before : weighed(after);
        const Values own = home_ == 0 ? *before : *after;
        const Values length = keep_run(before, -1, own) + keep_run(after, 1, own);
        const bool keys = method_.edge == Edge::keys;
        const Values outer_before = past_the_end(after, 1, 1 - fraction_);
        const Values outer_after = past_the_end(before, -1, fraction_);
        const Values first = *before, second = *after;

        const Values degree = lesser(length - 1, filled<T>(keys ? method_.extension : 0));
        extend(before, -1, degree), extend(after, 1, degree);
        const Values value = weighed(after);
        return !keys              ? value
               : second != second ? outer_after
               : first != first   ? outer_before
                                  : value;
    }

  private:
    [[gnu::always_inline]] Values weighed(const Values* after) const {
        const int taps = method_.edge_weights.taps;
        if (known_reach == 3) {
            if (taps == 4) return weigh(after - 2, weights_, 4);
            return taps == 2 ? weigh(after - 1, weights_, 2) : weigh(after - 3, weights_, 6);
        }
        return weigh(after - taps / 2, weights_, taps);
    }

    // Going outward from c[0], make NaN all that lies past an invalid sample. Counts the rest.
    [[gnu::always_inline]] Values keep_run(Values* c, int step, Values last) const {
        Values length{};
        for (int k = 0; k < reach(); ++k) {
            last = c[k * step] = last == last ? c[k * step] : last;
            length = last == last ? length + 1 : length;
        }
        return length;
    }

    // Going outward from c[0], fill each missing sample from the polynomial through those inside.
    [[gnu::always_inline]] void extend(Values* c, int step, Values degree) const {
        for (int k = 0; k < reach(); ++k) {
            if (k == method_.edge_weights.taps / 2) return;
            const auto inward = [&](int by) { return c[greater(k - by, -reach()) * step]; };
            const Values d0 = inward(1) - inward(2), d1 = inward(2) - inward(3);
            Values change = degree == 1 ? d0 : 2 * d0 - d1;
            if (method_.extension == 3)
                change = degree == 3 ? 3 * (d0 - d1) + (inward(3) - inward(4)) : change;
            const Values extended = degree == 0 ? inward(1) : inward(1) + change;
            c[k * step] = c[k * step] == c[k * step] ? c[k * step] : extended;
        }
    }

    // The outer half pixel, where c[0] is the last valid sample and c[step] the one inside it.
    [[gnu::always_inline]] static Values past_the_end(const Values* c, int step, Values distance) {
        const Values d0 = c[0] - c[step], d1 = c[step] - c[2 * step], zero{};
        const Values rising = d1 > 0 ? lesser(d1, d0) : zero;
        const Values falling = d1 < 0 ? greater(d1, d0) : zero;
        return c[0] + distance * (d0 > 0 ? rising : d0 < 0 ? falling : zero);
    }

    const Method& method_;
    const Values fraction_, home_;
    Values weights_[room] = {};
};

// `offsets` lead to the samples at or before the positions, in a plane whose rows are `stride`
// apart.
template <class T, int known_reach>
Vector<T> beside_an_edge(const T* plane, const int* offsets, int stride,
                         const Axis<T, known_reach>& x, const Axis<T, known_reach>& y) {
    const int size = 2 * x.reach();
    const T* const corner = plane - (x.reach() - 1) * (stride + 1);
    Vector<T> rows[Axis<T, known_reach>::room];
    for (int row = 0; row < size; ++row) {
        Vector<T> samples[Axis<T, known_reach>::room];
        for (int k = 0; k < size; k += 4)
            gather<4>(corner + row * stride + k, offsets, samples + k);
        rows[row] = x.along_a_run(samples);
    }
    return y.along_a_run(rows);
}

}  // namespace
}  // namespace georectify
