/* Exact middle products of polynomials over GF(2^64), by the additive FFT in a Cantor basis.
 *
 * With s(x) = x^2 + x and s_k its k-th iterate, a polynomial is first written in the basis of the
 * products of distinct s_k. Each s_k is linear and maps CANTOR[j] to CANTOR[j - k], so the values
 * at all sums of the first points then follow from butterflies. The field is GF(2)[z] modulo
 * z^64 + z^4 + z^3 + z + 1.
 *
 * That evaluation is a Vandermonde matrix V. The sums y[i] of d[i + j] x[j] over j are the vector
 * V^T (V^-T d * V x), which needs only as many points as d has terms. Each step of V adds a
 * multiple of one word to another, and so is its own inverse. So V^-T takes the same steps with the
 * two words exchanged, and V^T takes those backwards.
 */
#ifndef QKDCORE_ADDITIVE_FFT_H
#define QKDCORE_ADDITIVE_FFT_H

#include <stddef.h>
#include <stdint.h>

#include "simd.h"

#define FFT_MAX_LEVELS 25
#define FFT_CACHED_LEVELS 11 /* so many words fit the first cache */

typedef enum { FFT_EVALUATE, FFT_INVERSE_TRANSPOSED, FFT_TRANSPOSED } Transform;

/* s(CANTOR[j]) = CANTOR[j - 1] */
static const uint64_t CANTOR[FFT_MAX_LEVELS + 1] = {
    0x0000000000000001, 0x19c9369f278adc02, 0xa181e7d66f5ff794, 0x5db84357ce785d08,
    0xb973d466f5c9d0ca, 0x521ac889831a075e, 0x033ce8beddc8a656, 0xb5846c4e07b91010,
    0x4087b8cbb37a32ec, 0x00d0d3888c0ae17c, 0xafd5ac70237f2222, 0xe3f5af99cc3aaaf8,
    0x5a1db3b16a0b58b8, 0x09947c54fe7ee248, 0x0e8eaf0e0068f544, 0xa2a113500b4b4f5a,
    0xe96f9805d6ce0bb0, 0x53496f8b5c9edd4c, 0xad325cb6f4ac2a9e, 0x4a8dcf8bd7ede826,
    0xa3e9c552b6434210, 0x5fa92ad9c9bc7ed0, 0xa389f910cd7734de, 0xe916f3dfca4609d8,
    0xf89578714bd28f96, 0x564dda59237a3352,
};

LANES_INLINE uint64_t field_times_plain(uint64_t a, uint64_t b) {
    uint64_t multiples[16] = {0, a}, product = 0;
    for (int i = 2; i < 16; i += 2) {
        multiples[i] = (multiples[i / 2] << 1) ^ (multiples[i / 2] >> 63) * 0x1b;
        multiples[i + 1] = multiples[i] ^ a;
    }
    for (int place = 60; place >= 0; place -= 4) {
        const uint64_t over = product >> 60;
        product = ((product ^ over) << 4) ^ (over << 3) ^ (over << 1) ^ over;
        product ^= multiples[(b >> place) & 15];
    }
    return product;
}

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#define FIELD_FAST __attribute__((target("avx2,pclmul")))
#define FIELD_IS_FAST (lanes_use_avx2 && __builtin_cpu_supports("pclmul"))
FIELD_FAST LANES_INLINE uint64_t field_times_fast(uint64_t a, uint64_t b) {
    const __m128i modulus = _mm_cvtsi64_si128(0x1b);
    const __m128i whole =
        _mm_clmulepi64_si128(_mm_cvtsi64_si128((int64_t)a), _mm_cvtsi64_si128((int64_t)b), 0);
    const __m128i once = _mm_clmulepi64_si128(whole, modulus, 1);
    const __m128i twice = _mm_clmulepi64_si128(once, modulus, 1);
    return (uint64_t)_mm_cvtsi128_si64(_mm_xor_si128(_mm_xor_si128(whole, once), twice));
}
#else
#define FIELD_FAST
#define FIELD_IS_FAST 0
#define field_times_fast field_times_plain
#endif

/* One level of butterflies on the blocks from `first` on, and sum += a b, for one multiplier. */
#define FIELD_KERNELS(target, kind)                                                              \
    target static void butterflies_##kind(uint64_t *words, size_t half, size_t first,            \
                                          size_t blocks, Transform transform) {                  \
        const size_t exchanged = transform == FFT_EVALUATE ? 0 : half;                           \
        uint64_t point = 0;                                                                      \
        for (int j = 0; first >> j; j++) point ^= ((first >> j) & 1) * CANTOR[j + 1];            \
        for (size_t block = first; block < first + blocks; block++, words += 2 * half) {         \
            uint64_t *low = words + exchanged, *high = words + half - exchanged;                 \
            if (transform == FFT_TRANSPOSED)                                                     \
                for (size_t i = 0; i < half; i++)                                                \
                    low[i] ^= field_times_##kind(point, high[i] ^= low[i]);                      \
            else                                                                                 \
                for (size_t i = 0; i < half; i++) {                                              \
                    const uint64_t value = low[i] ^ field_times_##kind(point, high[i]);          \
                    low[i] = value, high[i] ^= value;                                            \
                }                                                                                \
            for (int j = 0; (block ^ (block + 1)) >> j; j++) point ^= CANTOR[j + 1];             \
        }                                                                                        \
    }                                                                                            \
    target static void add_products_##kind(uint64_t *sum, const uint64_t *a, const uint64_t *b,  \
                                           size_t size) {                                        \
        for (size_t i = 0; i < size; i++) sum[i] ^= field_times_##kind(a[i], b[i]);              \
    }

FIELD_KERNELS(, plain)
FIELD_KERNELS(FIELD_FAST, fast)

LANES_INLINE void add_words(uint64_t *__restrict low, uint64_t *__restrict high, size_t size,
                            Transform transform) {
    if (transform == FFT_EVALUATE)
        for (size_t i = 0; i < size; i++) low[i] ^= high[i];
    else
        for (size_t i = 0; i < size; i++) high[i] ^= low[i];
}

LANES_INLINE void divide_each(uint64_t *words, size_t size, size_t half, size_t step,
                              Transform transform) {
    for (size_t start = 0; start < size; start += 2 * half) {
        uint64_t *const high = words + start + half;
        if (transform != FFT_TRANSPOSED) add_words(high, high + half - step, step, transform);
        add_words(high - half + step, high, half - step, transform);
        if (transform == FFT_TRANSPOSED) add_words(high, high + half - step, step, transform);
    }
}

/* Divide each block of 2 half words by x^half + x^step, leaving the remainder and the quotient.
 * Constant sizes spare the shortest blocks the set-up of vector loops. */
LANES_INLINE void divide_blocks_body(uint64_t *words, size_t size, size_t half, size_t step,
                                     Transform transform) {
    if (half == 2) divide_each(words, size, 2, 1, transform);
    else if (half == 4 && step == 1) divide_each(words, size, 4, 1, transform);
    else if (half == 8 && step == 2) divide_each(words, size, 8, 2, transform);
    else if (half == 8 && step == 4) divide_each(words, size, 8, 4, transform);
    else divide_each(words, size, half, step, transform);
}

LANES_DISPATCH(divide_blocks,
               (uint64_t *words, size_t size, size_t half, size_t step, Transform transform),
               (words, size, half, step, transform))

/* Change the basis of each polynomial of 2^levels coefficients, which are `width` words each.
 * For k a power of 2, s_k is x^(2^k) + x. Expanding in its powers leaves two smaller problems. */
static void change_basis(uint64_t *words, size_t size, int levels, size_t width,
                         Transform transform) {
    const size_t span = width << levels;
    const int backwards = transform == FFT_TRANSPOSED;
    int k = 1;
    if (levels < 2) return;
    if (size > span && size >> (FFT_CACHED_LEVELS + 1)) {
        change_basis(words, size / 2, levels, width, transform);
        change_basis(words + size / 2, size / 2, levels, width, transform);
        return;
    }
    while (2 * k < levels) k *= 2;
    for (size_t half = span / 2; !backwards && half >= width << k; half /= 2)
        lanes_divide_blocks(words, size, half, half >> k, transform);
    change_basis(words, size, levels - k, width << k, transform);
    change_basis(words, size, k, width, transform);
    for (size_t half = width << k; backwards && half < span; half *= 2)
        lanes_divide_blocks(words, size, half, half >> k, transform);
}

static void all_butterflies(uint64_t *words, int levels, size_t block, Transform transform) {
    const int own = levels > FFT_CACHED_LEVELS ? 1 : levels;
    const int backwards = transform == FFT_TRANSPOSED;
    for (int phase = 0; phase < 2; phase++) {
        for (int i = 0; phase == backwards && i < own; i++) {
            const int depth = backwards ? own - 1 - i : i;
            (FIELD_IS_FAST ? butterflies_fast : butterflies_plain)(
                words, (size_t)1 << (levels - 1 - depth), block << depth, (size_t)1 << depth,
                transform);
        }
        for (size_t side = 0; phase != backwards && own < levels && side < 2; side++)
            all_butterflies(words + (side << (levels - 1)), levels - 1, 2 * block + side,
                            transform);
    }
}

/* Transform 2^levels words in place. */
static inline void fft_transform(uint64_t *words, int levels, Transform transform) {
    if (transform == FFT_TRANSPOSED) all_butterflies(words, levels, 0, transform);
    change_basis(words, (size_t)1 << levels, levels, 1, transform);
    if (transform != FFT_TRANSPOSED) all_butterflies(words, levels, 0, transform);
}

static inline void fft_add_products(uint64_t *sum, const uint64_t *a, const uint64_t *b,
                                    size_t size) {
    (FIELD_IS_FAST ? add_products_fast : add_products_plain)(sum, a, b, size);
}

#endif
