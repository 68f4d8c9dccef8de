// Small helpers, and the vectors of the instruction set being compiled.
#pragma once

#include <cstring>
#include <initializer_list>
#include <limits>
#include <type_traits>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include "engine.hpp"

namespace georectify {
namespace {

template <class T> constexpr T nan = std::numeric_limits<T>::quiet_NaN();
template <class T> constexpr T largest = std::numeric_limits<T>::max();
template <class T> constexpr T lowest = std::numeric_limits<T>::lowest();

// These two return `a` if `b` is NaN.
template <class T> T lesser(T a, T b) { return b < a ? b : a; }
template <class T> T greater(T a, T b) { return b > a ? b : a; }
template <class T> T magnitude(T value) { return value < 0 ? -value : value; }
template <class T> bool is_nan(T value) { return value != value; }
template <class T> bool is_finite(T value) { return value - value == 0; }

template <class T, class Coefficient, class Value>
Value horner(const Coefficient* coefficients, int terms, Value variable) {
    Value result = T(coefficients[0]) * variable + T(coefficients[1]);
    for (int term = 2; term < terms; ++term) result = result * variable + T(coefficients[term]);
    return result;
}

inline Index width(const Box& box) { return box.right - box.left; }
inline Index height(const Box& box) { return box.bottom - box.top; }
inline bool is_empty(const Box& box) { return width(box) <= 0 || height(box) <= 0; }

inline Box clipped(const Box& a, const Box& b) {
    return {greater(a.left, b.left), greater(a.top, b.top), lesser(a.right, b.right),
            lesser(a.bottom, b.bottom)};
}

inline Box joined(const Box& a, const Box& b) {
    return {lesser(a.left, b.left), lesser(a.top, b.top), greater(a.right, b.right),
            greater(a.bottom, b.bottom)};
}

inline Box grown(const Box& box, Index margin) {
    return {box.left - margin, box.top - margin, box.right + margin, box.bottom + margin};
}

template <class T> T* row_of(const Planes& planes, Index band, Index row) {
    return reinterpret_cast<T*>(planes.data + band * planes.band_stride + row * planes.row_stride);
}

// Call `action` with a value of the C++ type that `type` names.
template <class Action> auto with_type(Type type, Action action) {
    switch (type) {
        case Type::u8: return action(std::uint8_t{});
        case Type::i8: return action(std::int8_t{});
        case Type::u16: return action(std::uint16_t{});
        case Type::i16: return action(std::int16_t{});
        case Type::u32: return action(std::uint32_t{});
        case Type::i32: return action(std::int32_t{});
        case Type::u64: return action(std::uint64_t{});
        case Type::i64: return action(std::int64_t{});
        case Type::f32: return action(float{});
        default: return action(double{});
    }
}

// The type in which samples are summed.
template <class Sample> using Working =
    std::conditional_t<sizeof(Sample) <= 2 || std::is_same_v<Sample, float>, float, double>;

#if defined(__AVX512F__)
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif

template <class T> constexpr int lanes = vector_bytes / sizeof(T);
template <class T, int count> struct VectorOf {
    typedef T type __attribute__((vector_size(count * sizeof(T))));
};
template <class T, int count = lanes<T>> using Vector = typename VectorOf<T, count>::type;

template <class T, int count = lanes<T>> Vector<T, count> filled(T value) {
    return value - Vector<T, count>{};
}

template <class T, int count = lanes<T>> Vector<T, count> counting_from(int start) {
    Vector<T, count> numbers{};
    for (int lane = 0; lane < count; ++lane) numbers[lane] = T(lane);
    return numbers + T(start);
}

template <class T, int count = lanes<T>> Vector<T, count> load(const T* from) {
    Vector<T, count> vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

// For the end of a row: lanes past the `available` values are NaN.
inline Vector<double> load_up_to(const double* from, Index available) {
    if (available >= lanes<double>) return load(from);
    Vector<double> vector = filled(nan<double>);
    for (int lane = 0; lane < available; ++lane) vector[lane] = from[lane];
    return vector;
}

template <class T, class Values> void save(T* to, Values values) {
    constexpr int count = sizeof values / sizeof values[0];
    const auto converted = __builtin_convertvector(values, Vector<T, count>);
    std::memcpy(to, &converted, sizeof converted);
}

inline void save_up_to(double* to, Vector<double> values, Index available) {
    if (available >= lanes<double>) return save(to, values);
    for (int lane = 0; lane < available; ++lane) to[lane] = values[lane];
}

// Whether a comparison holds in any lane.
template <class Mask> bool any(Mask mask) {
#if defined(__AVX512F__)
    return _mm512_test_epi32_mask(__m512i(mask), __m512i(mask));
#elif defined(__AVX2__)
    return _mm256_movemask_ps(__m256(mask));
#else
    std::uint64_t halves[2];
    std::memcpy(halves, &mask, sizeof halves);
    return halves[0] | halves[1];
#endif
}

constexpr int strip_pixels = 1024;

// A number for each pixel of a strip, and room for the last vector.
template <class T> struct alignas(64) PerPixel {
    T at[strip_pixels + 32];
};

// Rows of a large image are too far apart for the processor to see what will be wanted next.
template <class T> void prefetch(const T* start, Index count) {
    for (Index k = 0; k < count + Index(64 / sizeof(T)); k += 64 / sizeof(T))
        __builtin_prefetch(start + lesser(k, count - 1));
}

inline double rounded_down(double value) { return __builtin_floor(value); }

// For values within the range of an int.
inline Vector<double> rounded_down(Vector<double> values) {
#if defined(__AVX512F__)
    return _mm512_floor_pd(values);
#elif defined(__AVX2__)
    return _mm256_floor_pd(values);
#else
    const auto whole = __builtin_convertvector(values, Vector<int, lanes<double>>);
    const auto truncated = __builtin_convertvector(whole, Vector<double>);
    return truncated > values ? truncated - 1 : truncated;
#endif
}

}  // namespace
}  // namespace georectify
