// One axis of a stretched stencil: which samples it covers, and what each weighs.
#pragma once

#include "tallies.hpp"

namespace georectify {
namespace {

// Of one stencil, or with vectors for `Value`, of one in each lane.
template <class Value> struct Span {
    Value centre, stretch;
    Value first, stop;  // it covers the samples first <= k < stop

    Span() = default;
    Span(Value at, Value by, const Method& method) : centre(at), stretch(by) {
        const Value half = method.rule == Rule::convolve ? by * method.profile.taps - 0.5 : by / 2;
        first = rounded_down(at - half + 1e-9), stop = -rounded_down(-(at + half - 1e-9));
    }

    // The two numbers from which `tap_weights` works, for taps that count from sample `from`.
    std::pair<Value, Value> placing(Value from, const Method& method) const {
        if (method.rule == Rule::convolve) return {from + 0.5 - centre, 1 / stretch};
        return {centre - stretch / 2 - from, centre + stretch / 2 - from};
    }
};

// With a number of terms that is known here, the polynomials are unrolled.
template <class T, int known_terms, class Values>
[[gnu::always_inline]] inline Values kernel_at(Values s, const Table& profile) {
    const int terms = known_terms ? known_terms : profile.terms;
    Values weights = horner<T>(profile.coefficients, terms, s);
    for (int piece = 1; piece < profile.taps; ++piece) {
        const double* polynomial = profile.coefficients + piece * terms;
        weights = s >= T(piece) ? horner<T>(polynomial, terms, s - T(piece)) : weights;
    }
    return weights;
}

// For a kernel, `a` is the first tap's distance and `b` the kernel's step. For an area, they are
// its two ends. Taps from `count` on weigh nothing.
template <class T, class Values>
[[gnu::always_inline]] inline Values tap_weights(Values tap, Values count, Values a, Values b,
                                                 const Method& method) {
    const Table& profile = method.profile;
    Values weights;
    if (method.rule != Rule::convolve) weights = lesser(tap + 1, b) - greater(tap, a);
    else if (profile.terms == 4) weights = kernel_at<T, 4>(magnitude((tap + a) * b), profile);
    else weights = kernel_at<T, 0>(magnitude((tap + a) * b), profile);
    return tap < count ? weights : Values{};
}

// The weights of the samples from <= k < to.
template <class T> void weigh_taps(const Span<double>& span, Index from, Index to,
                                   const Method& method, Taps<T>& taps) {
    const auto spread = [](double value) { return filled<T, group_lanes<T>>(T(value)); };
    const auto [a, b] = span.placing(double(from), method);
    const int count = taps.count = int(to - from);
    GroupSum<T> net, gross;
    for (int tap = 0; tap < count; tap += group_lanes<T>) {
        const Lanes<T> weights =
            tap_weights<T>(taps_from<T>(tap), spread(count), spread(a), spread(b), method);
        save(taps.weights + tap, weights);
        net.add(tap, weights), gross.add(tap, magnitude(weights));
    }
    taps.net = net.total(), taps.gross = gross.total();
}

}  // namespace
}  // namespace georectify
