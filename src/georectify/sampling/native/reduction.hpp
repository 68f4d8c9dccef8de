// Shrinking, vectorised along the rows of each stencil; see reference/reduction.py.
#pragma once

#include <map>

#include "positions.hpp"
#include "staging.hpp"
#include "storing.hpp"
#include "tallies.hpp"

namespace georectify {
namespace {

// One axis of one stencil: the samples first <= k < stop.
struct Span {
    double centre, stretch;
    int first, stop;

    // Returns whether the image's edge cuts it short.
    bool set(double at, double by, Index low, Index high, const Method& method) {
        centre = at, stretch = by;
        const double half = method.rule == Rule::convolve ? by * method.profile.taps - 0.5 : by / 2;
        const double from = floor(at - half + 1e-9), to = ceil(at + half - 1e-9);
        first = int(greater(from, double(low))), stop = int(lesser(to, double(high)));
        return from < low || to > high;
    }

    template <class T> void weigh(int from, int to, const Method& method, Taps<T>& taps) const {
        taps.count = to - from;
        GroupSum<T> net, gross;
        for (int tap = 0; tap < taps.count; tap += group_lanes<T>) {
            const Lanes<T> k = counting_from<T>(tap);
            Lanes<T> weights = method.rule == Rule::convolve ? kernel<T>(k, from, method.profile)
                                                             : overlap<T>(k, from);
            weights = k < T(taps.count) ? weights : Lanes<T>{};
            save(taps.weights + tap, weights);
            net.add(tap, weights), gross.add(tap, magnitude(weights));
        }
        taps.net = net.total(), taps.gross = gross.total();
    }

  private:
    template <class T> Lanes<T> kernel(Lanes<T> k, int from, const Table& profile) const {
        const Lanes<T> s = magnitude((k + T(from + 0.5 - centre)) * T(1 / stretch));
        Lanes<T> weights = horner<T>(profile.coefficients, profile.terms, s);
        for (int piece = 1; piece < profile.taps; ++piece) {
            const double* polynomial = profile.coefficients + piece * profile.terms;
            weights = s >= T(piece) ? horner<T>(polynomial, profile.terms, s - T(piece)) : weights;
        }
        return weights;
    }

    template <class T> Lanes<T> overlap(Lanes<T> k, int from) const {
        const Lanes<T> zero{};
        const Lanes<T> low = T(centre - stretch / 2 - from) - zero;
        const Lanes<T> high = T(centre + stretch / 2 - from) - zero;
        return lesser(k + 1, high) - greater(k, low);
    }
};

inline Index floor_divide(Index value, Index by) { return (value - (value < 0) * (by - 1)) / by; }

template <class T, class Tally> class TallyReducer final : public Reducer {
  public:
    TallyReducer(const Reduction& task, Stage<T> stage)
        : method_(task.method),
          stage_(stage),
          bands_(task.bands),
          shape_{0, 0, task.positions.width, task.positions.height},
          values_(bands_ * pixels(), nan<T>) {
        const Positions& positions = task.positions;
        const Limits limits(positions.limits);
        stencils_.reserve(pixels());
        for (Index row = 0, pixel = 0; row < positions.height; ++row)
            for (Index col = 0; col < positions.width; ++col, ++pixel) {
                const double x = positions.cols[row * positions.stride + col];
                const double y = positions.rows[row * positions.stride + col];
                const double across = task.stretch[pixel], down = task.stretch[pixels() + pixel];
                if (!(across >= 1e-8 && down >= 1e-8 && limits.contain(x, y))) continue;
                Stencil stencil{};
                stencil.pixel = pixel;
                stencil.cut =
                    stencil.x.set(x, across, task.extent.left, task.extent.right, method_);
                stencil.cut |= stencil.y.set(y, down, task.extent.top, task.extent.bottom, method_);
                enlist(stencil);
            }
        next_ = chunks_.begin();
    }

    std::vector<Box> chunks() const override {
        std::vector<Box> boxes;
        for (const auto& entry : chunks_) boxes.push_back(entry.second.box);
        return boxes;
    }

    void add(const Window& window, Index count) override {
        for (; count > 0 && next_ != chunks_.end(); --count, ++next_)
            for (Index band = 0; band < bands_; band += bands_at_once)
                add_chunk(window, next_->second, band,
                          int(lesser<Index>(bands_at_once, bands_ - band)));
    }

    void finish(const Canvas& canvas) override {
        for (Index band = 0; band < bands_; ++band)
            store_for<T>(canvas)(values_.data() + band * pixels(), false, canvas, band, shape_);
    }

  private:
    // Room for the last vector of a row; and rows a power of two apart would fight over the cache.
    static constexpr int stride = chunk_width + 16, plane_size = stride * chunk_height;

    using Key = std::pair<Index, Index>;  // a chunk's row and column
    struct Stencil {
        Span x, y;
        Index pixel;
        Index tallies;  // where its own start in `tallies_`, if it spans several chunks; else -1
        bool cut;
    };
    struct Chunk {
        Box box{largest<int>, largest<int>, lowest<int>, lowest<int>};  // as much as is needed
        std::vector<int> stencils;
    };

    Index pixels() const { return width(shape_) * height(shape_); }

    void enlist(Stencil stencil) {
        const Box whole{stencil.x.first, stencil.y.first, stencil.x.stop, stencil.y.stop};
        int count = 0;
        for (Index row = floor_divide(whole.top, chunk_height); row * chunk_height < whole.bottom;
             ++row)
            for (Index col = floor_divide(whole.left, chunk_width); col * chunk_width < whole.right;
                 ++col, ++count) {
                const Index left = col * chunk_width, top = row * chunk_height;
                // Neighbouring pixels mostly share a chunk, and looking one up is slow.
                if (!last_ || last_key_ != Key{row, col}) last_ = &chunks_[last_key_ = {row, col}];
                Chunk& chunk = *last_;
                chunk.box = joined(
                    chunk.box, clipped(whole, {left, top, left + chunk_width, top + chunk_height}));
                chunk.stencils.push_back(int(stencils_.size()));
            }
        stencil.tallies = count > 1 ? Index(tallies_.size()) : -1;
        if (count > 1) tallies_.resize(tallies_.size() + bands_);
        stencils_.push_back(stencil);
    }

    void add_chunk(const Window& window, const Chunk& chunk, Index first_band, int bands) {
        bool any_valid[bands_at_once];
        for (int band = 0; band < bands; ++band)
            any_valid[band] =
                stage_(window, first_band + band, chunk.box, &planes_[band * plane_size], stride);
        for (const int index : chunk.stencils)
            add_stencil(stencils_[index], chunk.box, any_valid, first_band, bands);
    }

    void add_stencil(const Stencil& stencil, const Box& chunk, const bool* any_valid,
                     Index first_band, int bands) {
        const Span &x = stencil.x, &y = stencil.y;
        const Box box = clipped({x.first, y.first, x.stop, y.stop}, chunk);
        const auto offset = [&](Index col, Index row) {
            return (row - chunk.top) * stride + (col - chunk.left);
        };
        const bool is_whole = stencil.tallies < 0,
                   has_home = Limits(box).contain(x.centre, y.centre);
        bool weighed = false;
        for (int band = 0; band < bands; ++band) {
            Tally local;
            Tally& tally = is_whole ? local : tallies_[stencil.tallies + first_band + band];
            const T* plane = &planes_[band * plane_size];
            tally.incomplete |= stencil.cut || !any_valid[band];
            if (has_home && any_valid[band])
                tally.own = plane[offset(Index(x.centre), Index(y.centre))];
            if (any_valid[band] && !(has_home && is_nan(tally.own))) {
                if (!weighed) {
                    x.weigh(int(box.left), int(box.right), method_, across_);
                    y.weigh(int(box.top), int(box.bottom), method_, down_);
                    weighed = true;
                }
                tally.add({plane + offset(box.left, box.top), stride, across_, down_, is_whole},
                          method_);
            }
            if (box.right == x.stop && box.bottom == y.stop)
                settle(tally, first_band + band, stencil.pixel);
        }
    }

    void settle(Tally& tally, Index band, Index pixel) {
        const bool voided = tally.incomplete && method_.edge == Edge::nodata;
        if (!is_nan(tally.own) && !voided) values_[band * pixels() + pixel] = tally.result(method_);
        tally = Tally();
    }

    const Method method_;
    const Stage<T> stage_;
    const Index bands_;
    const Box shape_;
    std::vector<T> values_;
    std::vector<Stencil> stencils_;
    std::vector<Tally> tallies_;
    std::map<Key, Chunk> chunks_;
    Key last_key_;
    Chunk* last_ = nullptr;
    typename decltype(chunks_)::iterator next_;
    std::vector<T> planes_ = std::vector<T>(lesser<Index>(bands_, bands_at_once) * plane_size);
    Taps<T> across_, down_;
};

inline Reducer* new_reducer(const Reduction& task) {
    return with_type(task.type, [&](auto sample) -> Reducer* {
        using T = Working<decltype(sample)>;
        const Stage<T> stager = stage<decltype(sample)>;
        if (task.method.rule == Rule::mode) return new TallyReducer<T, Mode<T>>(task, stager);
        return new TallyReducer<T, Mean<T>>(task, stager);
    });
}

}  // namespace
}  // namespace georectify
