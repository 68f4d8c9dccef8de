// One sample beside an edge, by Keys' conditions. reference/convolution.py explains the rules.
#pragma once

#include "basics.hpp"

namespace georectify {
namespace {

// A coordinate, which is never negative, taken apart before it is narrowed.
template <class T> struct Split {
    int index;   // of the last sample at or before the position
    int home;    // 0 or 1: which of that sample and the next contains the position
    T fraction;  // of the way from one to the other
    bool on_sample;

    explicit Split(double coordinate) {
        const double from_centre = coordinate - 0.5;
        index = from_centre < 0 ? -1 : int(from_centre);
        home = int(coordinate) - index;
        fraction = T(from_centre - index);
        on_sample = from_centre == index;
    }
};

// The weighted sum of `taps` samples, in differences from the one at or before the position.
template <class Value>
[[gnu::always_inline]] inline Value weigh(const Value* c, const Value* weights, int taps) {
    const int centre = taps / 2 - 1, first = centre == 0 ? 1 : 0;
    Value sum = weights[first] * (c[first] - c[centre]);
    for (int tap = first + 1; tap < taps; ++tap)
        if (tap != centre) sum += weights[tap] * (c[tap] - c[centre]);
    return c[centre] + sum;
}

// The sample before c[0], from the polynomial through c[0], c[step], ...
template <class T> T extended(const T* c, int step, int degree) {
    if (degree == 0) return c[0];
    const T d0 = c[0] - c[step];
    if (degree == 1) return c[0] + d0;
    const T d1 = c[step] - c[2 * step];
    if (degree == 2) return c[0] + (2 * d0 - d1);
    return c[0] + (3 * (d0 - d1) + (c[2 * step] - c[3 * step]));
}

// The outer half pixel of a run of `length` samples that ends at c[0].
template <class T> T past_the_end(const T* c, int step, int length, T distance) {
    if (length < 3) return c[0];
    const T d0 = c[0] - c[step], d1 = c[step] - c[2 * step];
    const bool agree = (d0 > 0 && d1 > 0) || (d0 < 0 && d1 < 0);
    return c[0] + distance * (agree ? (magnitude(d0) < magnitude(d1) ? d0 : d1) : 0);
}

// One axis of one position.
template <class T> class Axis {
  public:
    Axis(double coordinate, const Method& method) : position(coordinate), method_(method) {
        const Table& table = method.edge_weights;
        for (int tap = 0; tap < table.taps; ++tap)
            weights_[tap] =
                horner<T>(table.coefficients + tap * table.terms, table.terms, position.fraction);
    }

    // Interpolate from the unbroken run around the position. `sample(k)` is the k-th sample after
    // position.index, and is asked for only if it is needed.
    template <class Sample> T along_a_run(Sample sample) const {
        if (method_.edge == Edge::nodata && position.on_sample) return sample(0);
        T samples[2 * most_reach];
        T* const c = samples + most_reach - 1;
        int first = position.home, last = position.home;
        if (is_nan(c[first] = sample(first))) return nan<T>;
        const auto grow = [&](int& end, int step, int limit) {
            while (end != limit && !is_nan(c[end + step] = sample(end + step))) end += step;
            return end == limit;
        };

        const int taps = method_.edge_weights.taps, low = 1 - taps / 2, high = taps / 2;
        const bool whole_before = grow(first, -1, low), whole_after = grow(last, 1, high);
        if (whole_before && whole_after) return weigh(c + low, weights_, taps);
        if (method_.edge == Edge::nodata) return nan<T>;
        if (whole_before) grow(first, -1, 1 - method_.reach);
        if (whole_after) grow(last, 1, method_.reach);

        const int length = last - first + 1;
        const bool keys = method_.edge == Edge::keys;
        if (keys && first > 0) return past_the_end(c + 1, 1, length, 1 - position.fraction);
        if (keys && last < 1) return past_the_end(c, -1, length, position.fraction);
        const int degree = keys ? lesser(length - 1, method_.extension) : 0;
        for (; first > low; --first) c[first - 1] = extended(c + first, 1, degree);
        for (; last < high; ++last) c[last + 1] = extended(c + last, -1, degree);
        return weigh(c + low, weights_, taps);
    }

    const Split<T> position;

  private:
    const Method& method_;
    T weights_[2 * most_reach];
};

// `origin` is the sample at or before the position, in a plane whose rows are `stride` apart.
template <class T>
T beside_an_edge(const T* origin, int stride, double col, double row, const Method& method) {
    const Axis<T> x(col, method), y(row, method);
    const T value = y.along_a_run([&](int down) {
        return x.along_a_run([&](int across) { return origin[down * stride + across]; });
    });
    if (is_finite(value) || method.edge == Edge::nodata) return value;
    return origin[y.position.home * stride + x.position.home];
}

}  // namespace
}  // namespace georectify
