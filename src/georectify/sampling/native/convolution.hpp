// The plain kernel, vectorised across output pixels.
//
// The output is worked through in squares small enough to stay in cache. For each, offsets and
// weights are found once; then every band is staged as floats, convolved and stored.
#pragma once

#include <memory>

#include "edges.hpp"
#include "gathering.hpp"
#include "positions.hpp"
#include "staging.hpp"
#include "storing.hpp"

namespace georectify {
namespace {

constexpr int square_width = 128, square_height = 32;
constexpr int square_pixels = square_width * square_height;
constexpr int most_staged = 1 << 16;

template <class T> class Convolver {
  public:
    Convolver(const Window& window, const Box& limits, const Method& method, const Canvas& canvas,
              Stage<T> stage)
        : window_(window),
          limits_(clipped(limits, window.box)),
          method_(method),
          canvas_(canvas),
          stage_(stage),
          store_(store_for<T>(canvas)) {}

    template <class Some> void paint(const Some& positions, const Box& square) {
        const Reach touched = positions.reach(square, limits_);
        if (is_empty(touched.box)) return;
        Box staged = grown(touched.box, method_.reach);
        // Whole vectors stage fastest.
        staged.right = staged.left + (width(staged) + 15) / 16 * 16;
        if (!worth_staging(staged, square)) return paint_halves(positions, square);

        stride_ = int(width(staged));
        count_ = int(width(square) * height(square));
        bool located = false;
        for (Index band = 0; band < canvas_.samples.bands; ++band) {
            if (!stage_(window_, band, staged, plane_, stride_)) continue;
            if (!located) {
                if (touched.is_whole && width(square) % lanes<double> == 0)
                    locate<false>(positions, square, touched.box, staged);
                else locate<true>(positions, square, touched.box, staged);
                find_weights();
                located = true;
            }
            if (method_.prefilter_reach) prefilter(int(height(staged)));
            if (convolve()) mend(positions, square);
            if (method_.clip_overshoot && method_.reach > 0) clip_to_neighbours();
            store_(values_, canvas_, band, square);
        }
    }

  private:
    static constexpr int padded_pixels = square_pixels + 16;

    // Scattered positions span far more samples than they use. One position always passes.
    static bool worth_staging(const Box& staged, const Box& square) {
        const double samples = double(width(staged)) * double(height(staged));
        return samples <= lesser<double>(most_staged, 2048 + 256 * width(square) * height(square));
    }

    template <class Some> void paint_halves(const Some& positions, const Box& square) {
        Box first = square, second = square;
        if (width(square) >= height(square)) first.right = second.left += width(square) / 2;
        else first.bottom = second.top += height(square) / 2;
        paint(positions, first);
        paint(positions, second);
    }

    // Split, for whole vectors. A position outside the limits gets a harmless offset and a NaN
    // fraction. The last vector of a row spills into the next, which then overwrites it.
    template <bool checked, class Some>
    [[gnu::noinline]] void locate(const Some& positions, const Box square, const Box& touched,
                                  const Box& staged) {
        using Doubles = Vector<double>;
        const Doubles zero{}, shift = filled(method_.reach ? 0.5 : 0.0);  // nearest wants the pixel
        const auto split = [&](Doubles coordinate, Doubles& fraction) {
            const Doubles from_centre = coordinate - shift, index = rounded_down(from_centre);
            fraction = from_centre - index;
            return index;
        };
        const double stride = stride_, corner = double(staged.top * stride_ + staged.left);
        const Doubles harmless = filled(double(touched.top * stride_ + touched.left));
        const Limits near(touched);  // which leaves out what is past the limits or a row's end
        for (Index row = square.top; row < square.bottom; ++row) {
            const auto at = positions.row(row, square.right);
            Index to = (row - square.top) * width(square);
            for (Index k = square.left; k < square.right; k += lanes<double>, to += lanes<double>) {
                Doubles x, y, across, down;
                at(k, x, y);
                const auto inside = [&](Doubles yes, Doubles no) {
                    return checked ? near.choose(x, y, yes, no) : yes;
                };
                const Doubles offset =
                    split(inside(y, zero), down) * stride + split(inside(x, zero), across);
                save(offsets_ + to, inside(offset, harmless) - corner);
                save(fractions_[0] + to, inside(across, filled(nan<double>)));
                save(fractions_[1] + to, down);
            }
        }
        for (int k = count_; k < count_ + lanes<T>; ++k)
            offsets_[k] = offsets_[0], fractions_[0][k] = fractions_[1][k] = 0;
    }

    void find_weights() {
        const Table& table = method_.weights;
        for (int axis = 0; axis < 2; ++axis)
            for (int tap = 0; tap < table.taps && table.taps > 1; ++tap) {
                if (tap == table.taps / 2 - 1) continue;  // `weigh` has no use for it
                const double* polynomial = table.coefficients + tap * table.terms;
                if (table.terms == 4)
                    tabulate<4>(polynomial, fractions_[axis], weights_[axis][tap]);
                else tabulate<0>(polynomial, fractions_[axis], weights_[axis][tap]);
            }
    }

    // With a number of terms that is known here, the coefficients stay in registers.
    template <int known_terms>
    [[gnu::noinline]] void tabulate(const double* polynomial, const T* from, T* to) const {
        const int count = count_, terms = known_terms ? known_terms : method_.weights.terms;
        double own[known_terms + 1];
        for (int term = 0; term < known_terms; ++term) own[term] = polynomial[term];
        for (int k = 0; k < count; k += lanes<T>)
            save(to + k, horner<T>(known_terms ? own : polynomial, terms, load(from + k)));
    }

    // Along x and then along y. Only the coefficients that a stencil can use come out right.
    void prefilter(int rows) {
        const int reach = method_.prefilter_reach, border = reach * stride_, size = rows * stride_;
        const auto filter = [&](const T* from, T* to, int step, int start, int stop) {
            for (int k = start; k < stop; k += lanes<T>) {
                const Vector<T> centre = load(from + k);
                Vector<T> sum{};
                for (int n = reach; n > 0; --n)
                    sum += T(method_.prefilter[n - 1]) * ((load(from + k - n * step) - centre) +
                                                          (load(from + k + n * step) - centre));
                save(to + k, centre + sum);
            }
        };
        filter(plane_, filtered_[0], 1, reach, size - reach);
        filter(filtered_[0], filtered_[1], stride_, border, size - border);
    }

    // Returns whether any value needs mending.
    bool convolve() {
        switch (method_.weights.taps) {
            case 1: return pick_nearest(), false;
            case 2: return convolve<2>();
            case 4: return convolve<4>();
            default: return convolve<most_taps>();
        }
    }

    void pick_nearest() {
        for (int k = 0; k < count_; ++k)
            values_[k] = is_nan(fractions_[0][k]) ? nan<T> : plane_[offsets_[k]];
    }

    template <int taps> [[gnu::noinline, gnu::flatten]] bool convolve() {
        const int stride = stride_, count = count_;
        const T* const plane = method_.prefilter_reach ? filtered_[1] : plane_;
        const T* const corner = plane - (taps / 2 - 1) * (stride + 1);
        Vector<T> trouble{};
        for (int k = 0; k < count; k += lanes<T>) {
            const Vector<T> value = with_gatherer<taps, T>(offsets_ + k, [&](auto fetch) {
                Vector<T> across[taps], down[taps], samples[taps], rows[taps];
                for (int tap = 0; tap < taps; ++tap)
                    across[tap] = load(weights_[0][tap] + k),
                    down[tap] = load(weights_[1][tap] + k);
#pragma GCC unroll 6
                for (int row = 0; row < taps; ++row) {
                    fetch(corner + row * stride, samples);
                    rows[row] = weigh(samples, across, taps);
                }
                return weigh(rows, down, taps);
            });
            save(values_ + k, value);
            trouble += value - value;  // 0, unless the value is NaN or infinite
        }
        for (int lane = 0; lane < lanes<T>; ++lane)
            if (is_nan(trouble[lane])) return true;
        return false;
    }

    // Redo the values whose stencil touched an invalid sample, unless their own pixel is one.
    template <class Some> [[gnu::noinline]] void mend(const Some& positions, const Box& square) {
        int k = 0;
        for (Index row = square.top; row < square.bottom; ++row) {
            const auto at = positions.row(row, square.right);
            for (Index col = square.left; col < square.right; ++col, ++k) {
                if (is_finite(values_[k]) || is_nan(fractions_[0][k])) continue;
                const T* origin = plane_ + offsets_[k];
                values_[k] = nan<T>;
                if (is_nan(origin[0]) && is_nan(origin[1]) && is_nan(origin[stride_]) &&
                    is_nan(origin[stride_ + 1]))
                    continue;
                Vector<double> x, y;
                at(col, x, y);
                if (!is_nan(origin[Split<T>(y[0]).home * stride_ + Split<T>(x[0]).home]))
                    values_[k] = beside_an_edge(origin, stride_, x[0], y[0], method_);
            }
        }
    }

    void clip_to_neighbours() {
        for (int k = 0; k < count_; k += lanes<T>) {
            Vector<T> neighbours[4];
            gather<2>(plane_, offsets_ + k, neighbours);
            gather<2>(plane_ + stride_, offsets_ + k, neighbours + 2);
            Vector<T> low = filled(largest<T>), high = -low;
            for (const Vector<T>& neighbour : neighbours)
                low = lesser(low, neighbour), high = greater(high, neighbour);
            save(values_ + k, lesser(greater(load(values_ + k), low), high));
        }
    }

    const Window& window_;
    const Box limits_;
    const Method& method_;
    const Canvas& canvas_;
    const Stage<T> stage_;
    const Store<T> store_;

    int count_ = 0, stride_ = 0;
    alignas(64) int offsets_[padded_pixels];  // of each position's origin in `plane_`
    alignas(64) T fractions_[2][padded_pixels];
    alignas(64) T weights_[2][most_taps][padded_pixels];
    alignas(64) T values_[padded_pixels];
    alignas(64) T plane_[most_staged + 32];
    alignas(64) T filtered_[2][most_staged + 32];
};

inline void convolve(const Window& window, const Positions& positions, const Method& method,
                     const Canvas& canvas) {
    with_type(window.parts[0].samples.type, [&](auto sample) {
        using Sample = decltype(sample);
        using Worker = Convolver<Working<Sample>>;
        const std::unique_ptr<Worker> worker(
            new Worker(window, positions.limits, method, canvas, stage<Sample>));
        for_each_area(positions, [&](const auto& some, const Box& area) {
            for (Index top = area.top; top < area.bottom; top += square_height)
                for (Index left = area.left; left < area.right; left += square_width)
                    worker->paint(
                        some, clipped(area, {left, top, left + square_width, top + square_height}));
        });
    });
}

}  // namespace
}  // namespace georectify
