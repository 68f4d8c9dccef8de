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

// Call `action` with the fastest function like `gather` for one vector's offsets.
template <int count, class T, class Action>
[[gnu::always_inline]] inline void with_gatherer(const int* offsets, Action action) {
#if defined(__AVX512F__)
    // Unless the output is much turned or shrunk, its 16 pixels lie in a few stretches of 16
    // samples, and permuting those takes half the instructions.
    if constexpr (std::is_same_v<T, float>) {
        const __m512i wanted = _mm512_loadu_si512(offsets);
        __m512i places[3];
        __mmask16 served[3], left = 0xFFFF;
        Index starts[3];
        const auto serve = [&](int n) {
            starts[n] = offsets[__builtin_ctz(left)];
            places[n] = _mm512_sub_epi32(wanted, _mm512_set1_epi32(int(starts[n])));
            served[n] = _mm512_cmplt_epu32_mask(places[n], _mm512_set1_epi32(16));
            return !(left &= ~served[n]);
        };
        const auto from = [&](auto stretches) {
            const __m512i in_two = stretches == 1 ? places[0] : _mm512_mask_add_epi32(places[0], served[1], places[1], _mm512_set1_epi32(16));
            return action(
                [&](const float* base, Vector<float>* taps) __attribute__((always_inline)) {
                    for (int k = 0; k < count; ++k) {
                        const auto stretch = [&](int n) { return load(base + starts[n] + k); };
                        if (stretches == 1) taps[k] = _mm512_permutexvar_ps(places[0], stretch(0));
                        else taps[k] = _mm512_permutex2var_ps(stretch(0), in_two, stretch(1));
                        if (stretches == 3)
                            taps[k] = _mm512_mask_permutexvar_ps(taps[k], served[2], places[2], stretch(2));
                    }
                });
        };
        if (serve(0)) return from(std::integral_constant<int, 1>());
        if (serve(1)) return from(std::integral_constant<int, 2>());
        if (serve(2)) return from(std::integral_constant<int, 3>());
    }
#endif
    return action([&](const T* base, Vector<T>* taps)
                      __attribute__((always_inline)) { gather<count>(base, offsets, taps); });
}

}  // namespace
}  // namespace georectify
