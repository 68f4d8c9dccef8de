// Making and measuring source positions; see reference/positions.py.
#pragma once

#include "basics.hpp"

namespace georectify {
namespace {

// The limits as doubles. A NaN position is outside them.
struct Limits {
    double left, top, right, bottom;

    explicit Limits(const Box& box)
        : left(box.left), top(box.top), right(box.right), bottom(box.bottom) {}

    bool contain(double col, double row) const {
        return col >= left && col < right && row >= top && row < bottom;
    }

    // `yes` in the lanes whose position is within the limits, and `no` in the others.
    Vector<double> choose(Vector<double> col, Vector<double> row, Vector<double> yes,
                          Vector<double> no) const {
        return (col >= left) & (col < right) & (row >= top) & (row < bottom) ? yes : no;
    }
};

// The smallest box that contains every position within the limits; empty if there is none.
inline Box survey(const Positions& positions) {
    const Limits limits(positions.limits);
    const Vector<double> none = filled(nan<double>);
    Vector<double> left = filled(limits.right), top = filled(limits.bottom);
    Vector<double> right = filled(-1.0), bottom = right;
    for (Index row = 0; row < positions.height; ++row)
        for (Index k = 0; k < positions.width; k += lanes<double>) {
            const Index at = row * positions.stride + k;
            const auto col = load_up_to(positions.cols + at, positions.width - k);
            const auto line = load_up_to(positions.rows + at, positions.width - k);
            const auto x = limits.choose(col, line, col, none);
            const auto y = limits.choose(col, line, line, none);
            left = lesser(left, x), right = greater(right, x);
            top = lesser(top, y), bottom = greater(bottom, y);
        }
    Box box{positions.limits.right, positions.limits.bottom, 0, 0};
    for (int lane = 0; lane < lanes<double>; ++lane)
        box = {lesser(box.left, Index(left[lane])), lesser(box.top, Index(top[lane])),
               greater(box.right, Index(right[lane]) + 1),
               greater(box.bottom, Index(bottom[lane]) + 1)};
    return box;
}

inline void evaluate_patch(const double* patch, const Box& whole, const Box& box, double* out) {
    const Box part = clipped(whole, box);
    const int first = int(part.left - whole.left), count = int(width(part));
    for (Index row = part.top; row < part.bottom; ++row) {
        const double down = double(row - whole.top);
        double c[4];
        for (int j = 0; j < 4; ++j)
            c[j] = ((patch[j] * down + patch[4 + j]) * down + patch[8 + j]) * down + patch[12 + j];
        double* line = out + (row - box.top) * width(box) + (part.left - box.left);
        for (int k = 0; k < count; ++k) {
            const double across = first + k;
            line[k] = ((c[0] * across + c[1]) * across + c[2]) * across + c[3];
        }
    }
}

inline void evaluate_patches(const Patches& patches, const Box& box, double* out) {
    for (Index n = 0; n < patches.count; ++n) {
        if (is_empty(clipped(patches.boxes[n], box))) continue;
        for (int axis = 0; axis < 2; ++axis)
            evaluate_patch(patches.coefficients + (2 * n + axis) * 16, patches.boxes[n], box,
                           out + axis * width(box) * height(box));
    }
}

}  // namespace
}  // namespace georectify
