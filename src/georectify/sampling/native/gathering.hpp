// Fetching each lane's samples from a staged plane.
#pragma once

#include "basics.hpp"

namespace georectify {
namespace {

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

// One vector's stencils, wherever they lie.
template <int taps, class T> struct Scattered {
    const int* offsets;
    Index stride;

    // rows[k] gets, in each lane, what `sum` makes of the samples in the k-th row of its stencil.
    template <class Sum>
    [[gnu::always_inline]] void sum_rows(const T* plane, Sum sum, Vector<T>* rows) const {
#pragma GCC unroll 6
        for (int row = 0; row < taps; ++row) {
            Vector<T> samples[taps];
            gather<taps>(plane + row * stride, offsets, samples);
            rows[row] = sum(samples);
        }
    }
};

// The same where the stencils are in consecutive columns, and some may lie one row lower than the
// rest, as they do if the output has the source's scale and is little turned. Nothing needs
// shuffling then: each row is summed for all lanes, and each lane keeps the sums of its own rows.
template <int taps, class T> struct Abreast {
    Index corner, stride;
    Vector<T> lowered;  // by 0 or the stride

    // The extra row is read even if no lane needs it, which costs less than a branch.
    template <class Sum>
    [[gnu::always_inline]] void sum_rows(const T* plane, Sum sum, Vector<T>* rows) const {
#pragma GCC unroll 7
        for (int row = 0; row <= taps; ++row) {
            Vector<T> samples[taps];
            for (int k = 0; k < taps; ++k) samples[k] = load(plane + corner + row * stride + k);
            const Vector<T> total = sum(samples);
            if (row < taps) rows[row] = total;
            if (row > 0) rows[row - 1] = lowered != 0 ? total : rows[row - 1];
        }
    }
};

#if defined(__AVX512F__)
// The same where all lie within 32 columns, and drift by at most `drift` rows, as they do unless
// the output is much turned. Each row is then loaded once and summed for all lanes, and each lane
// keeps the sums of its own rows.
template <int taps, int drift> struct Bunched {
    Index corner, stride;
    Vector<int> across, down;  // from the corner

    bool holds() const {
        return !_mm512_cmpgt_epu32_mask(__m512i(across), _mm512_set1_epi32(32 - taps)) &&
               !_mm512_cmpgt_epu32_mask(__m512i(down), _mm512_set1_epi32(drift));
    }

    template <class Sum>
    [[gnu::always_inline]] void sum_rows(const float* plane, Sum sum, Vector<float>* rows) const {
#pragma GCC unroll 9
        for (int row = 0; row < taps + drift; ++row) {
            const float* const start = plane + corner + row * stride;
            Vector<float> low = load(start), high = load(start + 16), samples[taps];
            asm("" : "+v"(low), "+v"(high));  // or the compiler loads them again for each tap
            for (int k = 0; k < taps; ++k)
                samples[k] = _mm512_permutex2var_ps(low, __m512i(across + k), high);
            const Vector<float> total = sum(samples);
            if (row < taps) rows[row] = total;
            for (int by = greater(1, row - taps + 1); by <= lesser(drift, row); ++by)
                rows[row - by] = down == by ? total : rows[row - by];
        }
    }
};
#endif

constexpr bool can_bunch = vector_bytes == 64;  // only then are the offsets' rows needed

// Call `action` with the fastest of those for one vector's offsets, which are in these `rows`.
template <int taps, class T, class Action>
[[gnu::always_inline]] inline void with_stencils(const int* offsets,
                                                 [[maybe_unused]] const int* rows, int stride,
                                                 Action action) {
#if defined(__AVX512F__)
    if constexpr (std::is_same_v<T, float>) {
        const int top = lesser(rows[0], rows[15]), drift = rows[0] + rows[15] - 2 * top;
        const int left = lesser(offsets[0] - rows[0] * stride, offsets[15] - rows[15] * stride);
        const Vector<int> across = load(offsets) - load(rows) * stride - left;
        const auto tried = [&](auto bunched) {
            bunched = {top * stride + left, stride, across, load(rows) - top};
            return bunched.holds() && (action(bunched), true);
        };
        if (drift == 0 && tried(Bunched<taps, 0>())) return;
        if (drift == 1 && tried(Bunched<taps, 1>())) return;
        if (drift == 2 && tried(Bunched<taps, 2>())) return;
    }
#endif
    const int corner = lesser(offsets[0], offsets[lanes<T> - 1] - (lanes<T> - 1));
    const auto from_corner = load<int, lanes<T>>(offsets) - corner;
    const auto lowered = __builtin_convertvector(from_corner, Vector<T>) - counting_from<T>(0);
    if (corner >= 0 && !any((lowered != 0) & (lowered != T(stride))))
        action(Abreast<taps, T>{corner, stride, lowered});
    else action(Scattered<taps, T>{offsets, stride});
}

}  // namespace
}  // namespace georectify
