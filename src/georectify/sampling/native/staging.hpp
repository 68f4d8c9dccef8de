// From stored samples to floats, with NaN for every invalid one.
#pragma once

#include "basics.hpp"

namespace georectify {
namespace {

constexpr int bands_at_once = 4;  // are staged, and share each stencil's weights

template <class Sample, class T>
int stage_row(const Sample* __restrict from, T* __restrict to, int count, const Sample* nodata) {
    const bool has_nodata = nodata != nullptr;
    const Sample forbidden = has_nodata ? *nodata : 0;
    int any_valid = 0;
    for (int k = 0; k < count; ++k) {
        bool valid = !has_nodata | (from[k] != forbidden);
        if constexpr (std::is_floating_point_v<Sample>) valid &= is_finite(from[k]);
        to[k] = valid ? T(from[k]) : nan<T>;
        any_valid |= valid;
    }
    return any_valid;
}

template <class T> void mask_row(const std::uint8_t* __restrict mask, T* __restrict to, int count) {
    for (int k = 0; k < count; ++k) to[k] = mask[k] ? to[k] : nan<T>;
}

template <class Sample> int stage_part(const Block& block, Index band, const Box& box,
                                       Working<Sample>* floats, Index stride) {
    const Box part = clipped(box, block.box);
    const Index skipped = part.left - block.box.left;
    const int count = int(width(part));
    int any_valid = 0;
    for (Index row = part.top; row < part.bottom && count > 0; ++row) {
        auto* to = floats + (row - box.top) * stride + (part.left - box.left);
        const Index from = row - block.box.top;
        if (row + 6 < part.bottom)
            prefetch(row_of<Sample>(block.samples, band, from + 6) + skipped, count);
        any_valid |= stage_row(row_of<Sample>(block.samples, band, from) + skipped, to, count,
                               static_cast<const Sample*>(block.nodata));
        if (block.mask.data)
            mask_row(row_of<std::uint8_t>(block.mask, band, from) + skipped, to, count);
    }
    return any_valid;
}

// Fill `floats`, whose rows are `stride` apart, with the samples of `box`, which may reach past
// the window. Returns false only if none is valid.
template <class Sample> bool stage(const Window& window, Index band, const Box& box,
                                   Working<Sample>* floats, Index stride) {
    const Box known = clipped(box, window.box);
    if (width(known) < width(box) || height(known) < height(box))
        for (Index k = 0; k < height(box) * stride; ++k) floats[k] = nan<Working<Sample>>;
    int any_valid = 0;
    for (const Block& part : window.parts)
        any_valid |= stage_part<Sample>(part, band, box, floats, stride);
    return any_valid;
}

template <class T> using Stage = bool (*)(const Window&, Index, const Box&, T*, Index);

}  // namespace
}  // namespace georectify
