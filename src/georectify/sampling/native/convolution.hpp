// The plain kernel, vectorised across output pixels.
//
// The output is worked through in squares small enough to stay in cache. For each, offsets and
// weights are found once; then every band is staged as floats, convolved and stored.
#pragma once

#include <memory>

#include "edges.hpp"
#include "positions.hpp"
#include "staging.hpp"
#include "storing.hpp"

namespace georectify {
namespace {

constexpr int square_side = 64;
constexpr int square_pixels = square_side * square_side;
constexpr int most_staged = 1 << 16;

template <class T> class Convolver {
  public:
    Convolver(const Block& block, const Positions& positions, const Method& method,
              const Canvas& canvas, Stage<T> stage)
        : block_(block),
          positions_(positions),
          method_(method),
          canvas_(canvas),
          stage_(stage),
          store_(store_for<T>(canvas)) {
        positions_.limits = clipped(positions.limits, block.box);
    }

    void paint(const Box& square) {
        const Positions positions = positions_of(square);
        const Box touched = survey(positions);
        if (is_empty(touched)) return;
        Box staged = grown(touched, method_.reach);
        // Whole vectors stage fastest, and the extra columns cover what `gather` reads past a tap.
        staged.right = staged.left + (width(staged) + 3 + 15) / 16 * 16;
        if (!worth_staging(staged, square)) return paint_halves(square);

        stride_ = int(width(staged));
        count_ = int(width(square) * height(square));
        locate(positions, touched, staged);
        find_weights();
        for (Index band = 0; band < block_.samples.bands; ++band) {
            if (!stage_(block_, band, staged, plane_, stride_)) continue;
            if (method_.prefilter_reach) prefilter(int(height(staged)));
            if (convolve()) mend(positions);
            if (method_.clip_overshoot && method_.reach > 0) clip_to_neighbours();
            store_(values_, canvas_, band, square);
        }
    }

  private:
    static constexpr int padded_pixels = square_pixels + 16;

    Positions positions_of(const Box& square) const {
        const Index start = square.top * positions_.stride + square.left;
        return {positions_.cols + start, positions_.rows + start, width(square),
                height(square),          positions_.stride,       positions_.limits};
    }

    // Scattered positions span far more samples than they use. One position always passes.
    static bool worth_staging(const Box& staged, const Box& square) {
        const double samples = double(width(staged)) * double(height(staged));
        return samples <= lesser<double>(most_staged, 2048 + 256 * width(square) * height(square));
    }

    void paint_halves(const Box& square) {
        Box first = square, second = square;
        if (width(square) >= height(square)) first.right = second.left += width(square) / 2;
        else first.bottom = second.top += height(square) / 2;
        paint(first);
        paint(second);
    }

    // Split, for whole vectors. A position outside the limits gets a harmless offset and a NaN
    // fraction. The last vector of a row spills into the next, which then overwrites it.
    [[gnu::noinline]] void locate(const Positions& positions, const Box& touched,
                                  const Box& staged) {
        using Doubles = Vector<double>;
        const Limits limits(positions.limits);
        const Doubles zero{}, half = filled(0.5), step_back = filled(method_.reach ? 1.0 : 0.0);
        const auto split = [&](Doubles coordinate, Doubles& fraction) {
            const Doubles pixel = truncated(coordinate), inward = coordinate - pixel;
            fraction = inward + (inward < half ? half : -half);
            return pixel - (inward < half ? step_back : zero);
        };
        const double stride = stride_, corner = double(staged.top * stride_ + staged.left);
        const Doubles harmless = filled(double(touched.top * stride_ + touched.left));
        for (Index row = 0; row < positions.height; ++row)
            for (Index k = 0; k < positions.width; k += lanes<double>) {
                const Index from = row * positions.stride + k, to = row * positions.width + k;
                const Doubles x = load_up_to(positions.cols + from, positions.width - k);
                const Doubles y = load_up_to(positions.rows + from, positions.width - k);
                Doubles across, down;
                const Doubles offset = split(limits.choose(x, y, y, zero), down) * stride +
                                       split(limits.choose(x, y, x, zero), across);
                save(offsets_ + to, limits.choose(x, y, offset, harmless) - corner);
                save(fractions_[0] + to, limits.choose(x, y, across, filled(nan<double>)));
                save(fractions_[1] + to, down);
            }
        for (int k = count_; k < count_ + lanes<T>; ++k)
            offsets_[k] = offsets_[0], fractions_[0][k] = fractions_[1][k] = 0;
    }

    [[gnu::noinline]] void find_weights() {
        const Table table = method_.weights;
        for (int axis = 0; axis < 2; ++axis)
            for (int tap = 0; tap < table.taps && table.taps > 1; ++tap) {
                if (tap == table.taps / 2 - 1) continue;  // `weigh` has no use for it
                const double* polynomial = table.coefficients + tap * table.terms;
                for (int k = 0; k < count_; k += lanes<T>)
                    save(weights_[axis][tap] + k,
                         horner<T>(polynomial, table.terms, load(fractions_[axis] + k)));
            }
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

    template <int taps> [[gnu::noinline]] bool convolve() {
        const int stride = stride_, count = count_;
        const T* const plane = method_.prefilter_reach ? filtered_[1] : plane_;
        const T* const corner = plane - (taps / 2 - 1) * (stride + 1);
        Vector<T> trouble{};
        for (int k = 0; k < count; k += lanes<T>) {
            Vector<T> across[taps], down[taps], samples[taps], rows[taps];
            for (int tap = 0; tap < taps; ++tap)
                across[tap] = load(weights_[0][tap] + k), down[tap] = load(weights_[1][tap] + k);
#pragma GCC unroll 6
            for (int row = 0; row < taps; ++row) {
                gather<taps>(corner + row * stride, offsets_ + k, samples);
                rows[row] = weigh(samples, across, taps);
            }
            const Vector<T> value = weigh(rows, down, taps);
            save(values_ + k, value);
            trouble += value - value;  // 0, unless the value is NaN or infinite
        }
        for (int lane = 0; lane < lanes<T>; ++lane)
            if (is_nan(trouble[lane])) return true;
        return false;
    }

    // Redo the values whose stencil touched an invalid sample, unless their own pixel is one.
    [[gnu::noinline]] void mend(const Positions& positions) {
        for (int row = 0, k = 0; row < positions.height; ++row)
            for (int col = 0; col < positions.width; ++col, ++k) {
                if (is_finite(values_[k]) || is_nan(fractions_[0][k])) continue;
                const double x = positions.cols[row * positions.stride + col];
                const double y = positions.rows[row * positions.stride + col];
                const T* origin = plane_ + offsets_[k];
                const T own = origin[Split<T>(y).home * stride_ + Split<T>(x).home];
                values_[k] = is_nan(own) ? own : beside_an_edge(origin, stride_, x, y, method_);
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

    const Block& block_;
    Positions positions_;
    const Method& method_;
    const Canvas& canvas_;
    const Stage<T> stage_;
    const Store<T> store_;

    int count_ = 0, stride_ = 0;
    alignas(64) int offsets_[padded_pixels];  // of each position's origin in `plane_`
    alignas(64) T fractions_[2][padded_pixels];
    alignas(64) T weights_[2][most_taps][padded_pixels];
    alignas(64) T values_[padded_pixels];
    alignas(64) T plane_[most_staged + 16];
    alignas(64) T filtered_[2][most_staged + 16];
};

inline void convolve(const Block& block, const Positions& positions, const Method& method,
                     const Canvas& canvas) {
    with_type(block.samples.type, [&](auto sample) {
        using Sample = decltype(sample);
        using Worker = Convolver<Working<Sample>>;
        const std::unique_ptr<Worker> worker(
            new Worker(block, positions, method, canvas, stage<Sample>));
        for (Index top = 0; top < positions.height; top += square_side)
            for (Index left = 0; left < positions.width; left += square_side)
                worker->paint({left, top, lesser(left + square_side, positions.width),
                               lesser(top + square_side, positions.height)});
    });
}

}  // namespace
}  // namespace georectify
