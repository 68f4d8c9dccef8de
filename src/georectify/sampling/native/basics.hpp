// Small helpers, and the vectors of the instruction set being compiled.
#pragma once

#include <cstring>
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

template <class T, class Value>
Value horner(const double* coefficients, int terms, Value variable) {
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

inline Vector<double> truncated(Vector<double> values) {
    const auto whole = __builtin_convertvector(values, Vector<int, lanes<double>>);
#if defined(__AVX512F__)
    return _mm512_cvtepi32_pd(__m256i(whole));  // GCC 12 would convert each half by itself
#elif defined(__AVX2__)
    return _mm256_cvtepi32_pd(__m128i(whole));
#else
    return __builtin_convertvector(whole, Vector<double>);
#endif
}

// taps[k] gets, in each lane, the k-th sample after that lane's offset.
template <int count, class T>
[[gnu::always_inline]] inline void gather(const T* base, const int* offsets, Vector<T>* taps) {
    for (int k = 0; k < count; ++k) {
        Vector<T> vector{};
        for (int lane = 0; lane < lanes<T>; ++lane) vector[lane] = base[offsets[lane] + k];
        taps[k] = vector;
    }
}

#if defined(__SSE2__)
// On x86 it is faster to load four neighbours at once and transpose. This reads up to three
// samples past the last tap.
#if defined(__AVX512F__)
#define X86(operation) _mm512_##operation##_ps
inline __m512 load_fours(const float* base, const int* offsets) {
    __m512 fours = _mm512_castps128_ps512(_mm_loadu_ps(base + offsets[0]));
    fours = _mm512_insertf32x4(fours, _mm_loadu_ps(base + offsets[4]), 1);
    fours = _mm512_insertf32x4(fours, _mm_loadu_ps(base + offsets[8]), 2);
    return _mm512_insertf32x4(fours, _mm_loadu_ps(base + offsets[12]), 3);
}
#elif defined(__AVX2__)
#define X86(operation) _mm256_##operation##_ps
inline __m256 load_fours(const float* base, const int* offsets) {
    return _mm256_loadu2_m128(base + offsets[4], base + offsets[0]);
}
#else
#define X86(operation) _mm_##operation##_ps
inline __m128 load_fours(const float* base, const int* offsets) {
    return _mm_loadu_ps(base + offsets[0]);
}
#endif

template <int count> [[gnu::always_inline]] inline void gather(const float* base,
                                                               const int* offsets,
                                                               Vector<float>* taps) {
    const auto a = load_fours(base, offsets), b = load_fours(base, offsets + 1);
    const auto c = load_fours(base, offsets + 2), d = load_fours(base, offsets + 3);
    const auto low_ab = X86(unpacklo)(a, b), low_cd = X86(unpacklo)(c, d);
    const auto high_ab = X86(unpackhi)(a, b), high_cd = X86(unpackhi)(c, d);
    taps[0] = X86(shuffle)(low_ab, low_cd, 0x44);
    if constexpr (count > 1) taps[1] = X86(shuffle)(low_ab, low_cd, 0xEE);
    if constexpr (count > 2) taps[2] = X86(shuffle)(high_ab, high_cd, 0x44);
    if constexpr (count > 3) taps[3] = X86(shuffle)(high_ab, high_cd, 0xEE);
    if constexpr (count > 4) gather<count - 4>(base + 4, offsets, taps + 4);
}
#undef X86
#endif

}  // namespace
}  // namespace georectify
