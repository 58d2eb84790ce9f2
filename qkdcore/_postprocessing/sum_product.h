/* The sum-product rule for a strip of parity checks: tanh(out / 2) = the product of the other
 * edges' tanh(in / 2).
 *
 * Beliefs and messages are log2 P(0)/P(1) in units of 1/128. Up to a correction of its fraction,
 * such a number is the upper half of the float that holds the ratio itself, so the exponential and
 * the logarithm cost a few integer operations.
 */
#ifndef QKDCORE_SUM_PRODUCT_H
#define QKDCORE_SUM_PRODUCT_H

#include <stdint.h>

#include "simd.h"

#define BELIEF_UNIT 128
#define STRIP 32                          /* checks that are updated together */
#define FLOAT_OF_ONE (127 * BELIEF_UNIT)  /* the upper half of 1.0f */
#define SUREST_INPUT (22 * BELIEF_UNIT)   /* beyond it a float's tanh is 1 */
#define SUREST_BELIEF (200 * BELIEF_UNIT) /* leaves room for two messages in 16 bits */
#define BELOW_CERTAINTY (1 - 0x1p-22f)    /* keeps each message under 25 units of log2 */

#define BELIEFS_AHEAD 192   /* bytes; a layer reads more streams than a processor follows */
#define MESSAGES_AHEAD 2048 /* bytes */

/* One edge of a strip of checks. Its size is a whole number of cache lines. */
typedef union {
    struct {
        float tanh[STRIP];      /* of `rest` */
        int16_t rest[STRIP];    /* the beliefs without this check's message */
        int16_t *beliefs, *end; /* where the strip's bits lie, and where their block ends */
    };
    char lines[256];
} EdgeStrip;

LANES_INLINE int16_t clamped(int16_t value, int16_t limit) {
    const int16_t below = value < limit ? value : limit, floor = (int16_t)-limit;
    return below > floor ? below : floor;
}

/* The cubic f (1 - f) (base + slope f) in the fraction f, which is good to 0.001. */
LANES_INLINE int16_t curvature(int16_t value, int16_t base, int16_t slope) {
    const int16_t f = value & (BELIEF_UNIT - 1), arch = (int16_t)(f * (BELIEF_UNIT - f));
    const int16_t weight = (int16_t)(base + slope * f);
    const int16_t sixteenths = (int16_t)((arch * weight) >> 16);
    return (int16_t)(sixteenths + 8) >> 4;
}

LANES_INLINE void listen_to_bits(const int16_t *__restrict beliefs,
                                 const int16_t *__restrict messages, EdgeStrip *__restrict edge,
                                 float *__restrict product) {
    FETCH_SOON(messages, MESSAGES_AHEAD);
    for (int z = 0; z < STRIP; z++) {
        const int16_t rest = (int16_t)(beliefs[z] - messages[z]);
        const int16_t input = clamped(rest, SUREST_INPUT);
        const uint16_t upper = (uint16_t)(input - curvature(input, 2490, 5) + FLOAT_OF_ONE);
        const uint32_t pattern = (uint32_t)upper << 16 | 0x100; /* never 1, so no tanh is 0 */
        float ratio;
        memcpy(&ratio, &pattern, 4);
        edge->rest[z] = rest;
        product[z] *= edge->tanh[z] = (ratio - 1) / (ratio + 1);
    }
}

LANES_INLINE void answer_bits(int16_t *__restrict beliefs, int16_t *__restrict messages,
                              const EdgeStrip *__restrict edge, const float *__restrict product) {
    for (int z = 0; z < STRIP; z++) {
        const float ratio = (edge->tanh[z] + product[z]) / (edge->tanh[z] - product[z]);
        uint32_t pattern;
        memcpy(&pattern, &ratio, 4);
        const int16_t linear = (int16_t)((int16_t)((pattern + 0x8000) >> 16) - FLOAT_OF_ONE);
        const int16_t sum = (int16_t)(edge->rest[z] + linear + curvature(linear, 3463, -10));
        beliefs[z] = clamped(sum, SUREST_BELIEF);
        messages[z] = (int16_t)(beliefs[z] - edge->rest[z]); /* what the belief really took in */
    }
}

/* Return the strip's beliefs, and move on to the next strip's in a cyclic block of this size. */
LANES_INLINE int16_t *advance(EdgeStrip *edge, int size) {
    int16_t *const beliefs = edge->beliefs;
    FETCH_SOON(beliefs, BELIEFS_AHEAD);
    edge->beliefs += STRIP - (size & -(edge->end - beliefs <= STRIP));
    return beliefs;
}

/* Update `count` checks. The rest of the strip sends messages of 0, which change nothing. */
LANES_INLINE void update_strip_plain(EdgeStrip *edges, int degree, int size, int16_t *messages,
                                     const uint8_t *syndrome, int count) {
    float product[STRIP];
    for (int z = 0; z < STRIP; z++)
        product[z] = BELOW_CERTAINTY * (float)((z < count) * (1 - 2 * syndrome[z]));
    for (int e = 0; e < degree; e++)
        listen_to_bits(edges[e].beliefs, messages + e * STRIP, edges + e, product);
    for (int e = 0; e < degree; e++)
        answer_bits(advance(edges + e, size), messages + e * STRIP, edges + e, product);
}

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>

/* The same for AVX2. Signs are kept apart, so that approximate reciprocals can replace the
 * divisions, and a table corrects each sixteenth of an octave. A message is then off by up to 5
 * units rather than 2, with no bias. */

#define HALVES (STRIP / 16)
#define WORDS _mm256_set1_epi16
#define LOAD_WORDS(address) _mm256_loadu_si256((const __m256i *)(address))
#define STORE_WORDS(address, value) _mm256_storeu_si256((__m256i *)(address), value)
#define SIXTEENTHS(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)
/* 128 (1 + f - 2^f) and 128 (log2(1 + f) - f) */
#define EXP_CURVATURE SIXTEENTHS(0, 2, 4, 6, 8, 9, 10, 11, 11, 11, 11, 10, 9, 7, 5, 3)
#define LOG_CURVATURE SIXTEENTHS(0, 3, 6, 8, 9, 10, 11, 11, 11, 10, 10, 9, 7, 6, 4, 2)
/* Under 2 by more than a reciprocal's error of 1.5 / 4096, so that every tanh is positive. */
#define NEARLY_TWO 1.999f

LANES_AVX2 LANES_INLINE __m256i nearest_in(__m256i table, __m256i value) {
    const __m256i sixteenths = _mm256_srli_epi16(_mm256_add_epi16(value, WORDS(4)), 3);
    return _mm256_shuffle_epi8(table, _mm256_and_si256(sixteenths, WORDS(15)));
}

/* Sixteen checks. The two vectors of floats hold the even and the odd ones. */
typedef struct {
    __m256 product[2];
    __m256i sign;
} Checks;

LANES_AVX2 LANES_INLINE Checks fresh_checks(const uint8_t *syndrome, int count) {
    const __m256i even = _mm256_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14);
    Checks checks;
    for (int odd = 0; odd < 2; odd++) {
        const __m256i used = _mm256_cmpgt_epi32(_mm256_set1_epi32(count - odd), even);
        checks.product[odd] = _mm256_and_ps((__m256)used, _mm256_set1_ps(BELOW_CERTAINTY));
    }
    const __m256i parities = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)syndrome));
    checks.sign = _mm256_slli_epi16(parities, 15);
    return checks;
}

LANES_AVX2 LANES_INLINE void listen_fast(Checks *checks, __m256i rest, float *tanhs) {
    const __m256i input = _mm256_min_epu16(_mm256_abs_epi16(rest), WORDS(SUREST_INPUT));
    const __m256i upper = _mm256_sub_epi16(_mm256_add_epi16(input, WORDS(FLOAT_OF_ONE)),
                                           nearest_in(EXP_CURVATURE, input));
    /* An odd check's neighbour stays in the float's lower half, as a quarter of a unit. */
    const __m256 ratios[2] = {(__m256)_mm256_slli_epi32(upper, 16), (__m256)upper};
    for (int odd = 0; odd < 2; odd++) {
        const __m256 tanh = _mm256_fnmadd_ps(_mm256_rcp_ps(ratios[odd] + 1),
                                             _mm256_set1_ps(NEARLY_TWO), _mm256_set1_ps(1));
        _mm256_storeu_ps(tanhs + 8 * odd, tanh);
        checks->product[odd] *= tanh;
    }
    checks->sign ^= rest;
}

LANES_AVX2 LANES_INLINE __m256i answer_fast(const Checks *checks, __m256i rest,
                                            const float *tanhs) {
    __m256i ratios[2];
    for (int odd = 0; odd < 2; odd++) {
        const __m256 all = checks->product[odd], gap = _mm256_loadu_ps(tanhs + 8 * odd) - all;
        const __m256 one_and_rounding = _mm256_set1_ps(1 + 0x1p-8f);
        ratios[odd] = (__m256i)_mm256_fmadd_ps(_mm256_rcp_ps(gap), all + all, one_and_rounding);
    }
    const __m256i upper = _mm256_blend_epi16(_mm256_srli_epi32(ratios[0], 16), ratios[1], 0xaa);
    const __m256i magnitude = _mm256_add_epi16(_mm256_sub_epi16(upper, WORDS(FLOAT_OF_ONE)),
                                               nearest_in(LOG_CURVATURE, upper));
    return _mm256_sign_epi16(magnitude, (checks->sign ^ rest) | WORDS(1));
}

LANES_AVX2 static void update_strip_fast(EdgeStrip *edges, int degree, int size, int16_t *messages,
                                         const uint8_t *syndrome, int count) {
    Checks checks[HALVES];
    for (int h = 0; h < HALVES; h++) checks[h] = fresh_checks(syndrome + 16 * h, count - 16 * h);
    int16_t *sent = messages;
    for (EdgeStrip *edge = edges; edge < edges + degree; edge++, sent += STRIP) {
        const int16_t *const beliefs = edge->beliefs;
        FETCH_SOON(sent, MESSAGES_AHEAD);
        for (int z = 0; z < STRIP; z += 16) {
            const __m256i rest = _mm256_subs_epi16(LOAD_WORDS(beliefs + z), LOAD_WORDS(sent + z));
            STORE_WORDS(edge->rest + z, rest);
            listen_fast(checks + z / 16, rest, edge->tanh + z);
        }
    }
    sent = messages;
    for (EdgeStrip *edge = edges; edge < edges + degree; edge++, sent += STRIP) {
        int16_t *const beliefs = advance(edge, size);
        for (int z = 0; z < STRIP; z += 16) {
            const __m256i rest = LOAD_WORDS(edge->rest + z);
            const __m256i sum =
                _mm256_adds_epi16(rest, answer_fast(checks + z / 16, rest, edge->tanh + z));
            STORE_WORDS(beliefs + z, sum);
            STORE_WORDS(sent + z, _mm256_sub_epi16(sum, rest));
        }
    }
}
#else
#define update_strip_fast update_strip_plain
#endif

#endif
