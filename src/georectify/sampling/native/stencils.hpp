// Where the stencils of a strip of output pixels lie in a staged plane, and their weighted sums.
#pragma once

#include "edges.hpp"
#include "gathering.hpp"
#include "positions.hpp"

namespace georectify {
namespace {

constexpr int square_width = 128, square_height = 64;  // no strip is wider

// A box of the source as floats, with NaN for what is invalid. Its rows follow each other.
struct Staged {
    Box box;
    Reach touched;  // the part that holds positions
    int stride() const { return int(width(box)); }
    int size() const { return int(width(box) * height(box)); }
};

template <class T> struct Stencils {
    int count, stride;
    PerPixel<int> offsets, rows;  // of the sample at or before each position
    PerPixel<T> across, down;     // the fractions past it. `across` is NaN if there is no position.

    // Samples lie `shift` past whole numbers. With 0, the offsets are of the containing pixels.
    template <class Some>
    void locate(const Some& positions, const Box& strip, const Staged& staged, double shift) {
        count = int(width(strip) * height(strip)), stride = staged.stride();
        if (staged.touched.is_whole && width(strip) % lanes<double> == 0)
            split<false>(positions, strip, staged, shift);
        else split<true>(positions, strip, staged, shift);
        for (int k = count; k < count + lanes<T>; ++k) {
            offsets.at[k] = offsets.at[0], across.at[k] = down.at[k] = 0;
            if (can_bunch) rows.at[k] = rows.at[0];
        }
    }

    // Returns whether every value is finite.
    bool convolve(const Table& weights, const T* const* planes, int bands,
                  PerPixel<T>* values) const {
        if (weights.taps == 1) return pick(planes, bands, values);
        if (weights.taps == 2) return convolve<2, 0>(weights, planes, bands, values);
        if (weights.taps == 6) return convolve<6, 0>(weights, planes, bands, values);
        if (weights.terms == 4) return convolve<4, 4>(weights, planes, bands, values);
        return convolve<4, 0>(weights, planes, bands, values);
    }

    // Redo the values whose stencil touched an invalid sample, unless their own pixel is one.
    [[gnu::noinline]] void mend(const Method& method, const T* plane, const PerPixel<int>& homes,
                                T* values) const {
        PerPixel<int> pixels;
        int found = 0;
        for (int first = 0; first < count; first += lanes<T>) {
            const Vector<T> some = load(values + first), placed = load(across.at + first);
            if (!any((some - some != 0) & (placed == placed))) continue;
            for (int k = first; k < lesser(first + lanes<T>, count); ++k) {
                pixels.at[found] = k;
                found += !is_finite(values[k]) & !is_nan(across.at[k] + plane[homes.at[k]]);
            }
        }
        for (int k = found; k < found + lanes<T>; ++k) pixels.at[k] = pixels.at[0];
        for (int k = 0; k < found; k += lanes<T>)
            if (method.reach == 3) mend<3>(method, plane, homes, pixels.at + k, values);
            else mend<0>(method, plane, homes, pixels.at + k, values);
    }

    void clip_to_neighbours(const T* plane, T* values) const {
        for (int k = 0; k < count; k += lanes<T>) {
            Vector<T> neighbours[4];
            gather<2>(plane, offsets.at + k, neighbours);
            gather<2>(plane + stride, offsets.at + k, neighbours + 2);
            Vector<T> low = filled(largest<T>), high = -low;
            for (const Vector<T>& neighbour : neighbours)
                low = lesser(low, neighbour), high = greater(high, neighbour);
            save(values + k, lesser(greater(load(values + k), low), high));
        }
    }

  private:
    // A position outside the limits gets a harmless offset. The last vector of a row spills into
    // the next, which then overwrites it.
    template <bool checked, class Some>
    [[gnu::noinline]] void split(const Some& positions, const Box strip, const Staged& staged,
                                 const double shift) {
        using Doubles = Vector<double>;
        const auto split = [&](Doubles coordinate, Doubles& fraction) {
            const Doubles from_centre = coordinate - shift, index = rounded_down(from_centre);
            fraction = from_centre - index;
            return index;
        };
        const Box touched = staged.touched.box;
        const double step = stride, left = double(staged.box.left), top = double(staged.box.top);
        const Doubles harmless_x = filled(touched.left + 0.5),
                      harmless_y = filled(touched.top + 0.5);
        const Limits near(touched);  // which leaves out what is past the limits or a row's end
        for (Index row = strip.top; row < strip.bottom; ++row) {
            const auto at = positions.row(row, strip.right);
            // Two short loops overlap their iterations better than one long one.
            Doubles xs[square_width / lanes<double>], ys[square_width / lanes<double>];
            int vectors = 0;
            for (Index k = strip.left; k < strip.right; k += lanes<double>, ++vectors)
                at(k, xs[vectors], ys[vectors]);
            Index to = (row - strip.top) * width(strip);
            for (int n = 0; n < vectors; ++n, to += lanes<double>) {
                const Doubles x = xs[n], y = ys[n];
                Doubles past_x, past_y;
                const auto inside = [&](Doubles yes, Doubles no) {
                    return checked ? near.choose(x, y, yes, no) : yes;
                };
                const Doubles line = split(inside(y, harmless_y), past_y) - top;
                save(offsets.at + to, line * step + (split(inside(x, harmless_x), past_x) - left));
                if (can_bunch) save(rows.at + to, line);
                save(across.at + to, inside(past_x, filled(nan<double>)));
                save(down.at + to, past_y);
            }
        }
    }

    [[gnu::noinline, gnu::flatten]] bool pick(const T* const* planes, const int bands,
                                              PerPixel<T>* values) const {
        const int pixels = count, step = stride;
        const auto only = [](const Vector<T>* samples) { return samples[0]; };
        Vector<T> trouble{};
        for (int k = 0; k < pixels; k += lanes<T>) {
            // Taking away 0 keeps even the sign of a zero. It is NaN if there is no position.
            const Vector<T> nothing = load(across.at + k) - load(across.at + k);
            with_stencils<1, T>(offsets.at + k, rows.at + k, step, [&](const auto& stencils) {
                for (int band = 0; band < bands; ++band) {
                    Vector<T> value;
                    stencils.sum_rows(planes[band], only, &value);
                    value -= nothing;
                    save(values[band].at + k, value);
                    trouble += value;
                }
            });
        }
        return !any(trouble - trouble != 0);
    }

    // With a number of terms that is known here, the polynomials are unrolled.
    template <int taps, int known_terms>
    [[gnu::noinline, gnu::flatten]] bool convolve(const Table& table, const T* const* planes,
                                                  const int bands, PerPixel<T>* values) const {
        const int terms = known_terms ? known_terms : table.terms, pixels = count;
        const int step = stride, to_corner = (taps / 2 - 1) * (step + 1);
        T polynomials[taps * most_terms];
        for (int k = 0; k < taps * terms; ++k) polynomials[k] = T(table.coefficients[k]);
        Vector<T> trouble{};
        for (int k = 0; k < pixels; k += lanes<T>) {
            Vector<T> x[taps], y[taps];
#pragma GCC unroll 6
            for (int tap = 0; tap < taps; ++tap) {
                x[tap] = horner<T>(polynomials + tap * terms, terms, load(across.at + k));
                y[tap] = horner<T>(polynomials + tap * terms, terms, load(down.at + k));
            }
            const auto along_x = [&](const Vector<T>* samples) { return weigh(samples, x, taps); };
            with_stencils<taps, T>(offsets.at + k, rows.at + k, step, [&](const auto& stencils) {
                for (int band = 0; band < bands; ++band) {
                    Vector<T> sums[taps];
                    stencils.sum_rows(planes[band] - to_corner, along_x, sums);
                    const Vector<T> value = weigh(sums, y, taps);
                    save(values[band].at + k, value);
                    trouble += value;  // it may overflow, which only costs a needless look
                }
            });
        }
        return !any(trouble - trouble != 0);
    }

    // One vector of the pixels.
    template <int known_reach> void mend(const Method& method, const T* plane,
                                         const PerPixel<int>& homes, const int* pixels,
                                         T* values) const {
        int origins[lanes<T>];
        T past_x[lanes<T>], past_y[lanes<T>], home_x[lanes<T>], home_y[lanes<T>];
        for (int lane = 0; lane < lanes<T>; ++lane) {
            const int k = pixels[lane], to_home = homes.at[k] - offsets.at[k];
            origins[lane] = offsets.at[k], past_x[lane] = across.at[k], past_y[lane] = down.at[k];
            home_x[lane] = T(to_home & 1), home_y[lane] = T(to_home > 1);  // the stride is even
        }
        const Axis<T, known_reach> x(load(past_x), load(home_x), method);
        const Axis<T, known_reach> y(load(past_y), load(home_y), method);
        const Vector<T> mended = beside_an_edge(plane, origins, stride, x, y);
        for (int lane = 0; lane < lanes<T>; ++lane) {
            // Only an overflow, from samples near the largest float, leaves Keys with no value.
            const bool stands = is_finite(mended[lane]) || method.edge == Edge::nodata;
            values[pixels[lane]] = stands ? mended[lane] : plane[homes.at[pixels[lane]]];
        }
    }
};

}  // namespace
}  // namespace georectify
