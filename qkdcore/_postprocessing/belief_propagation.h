/* Layered belief propagation for a quasi-cyclic LDPC code, with the sum-product rule.
 *
 * Beliefs and messages are log2 P(0)/P(1) in units of 1/128. Up to a correction of its fraction,
 * such a number is the upper half of the float that holds the ratio itself, so the exponential and
 * the logarithm of the tanh rule cost a few integer operations.
 */
#ifndef QKDCORE_BELIEF_PROPAGATION_H
#define QKDCORE_BELIEF_PROPAGATION_H

#include <stddef.h>
#include <stdint.h>

#include "simd.h"

#define BELIEF_UNIT 128
#define STRIP 128                           /* checks that are updated together */
#define VECTOR 16                           /* a shorter strip is padded to a multiple of it */
#define FLOAT_OF_ONE (127 * BELIEF_UNIT)    /* the upper half of 1.0f */
#define SUREST_INPUT (22 * BELIEF_UNIT)     /* beyond it a float's tanh is 1 */
#define SUREST_BELIEF (200 * BELIEF_UNIT)   /* leaves room for two messages in 16 bits */
#define BELOW_CERTAINTY (1 - 0x1p-22f)      /* keeps each message under 25 units of log2 */

#if defined(__GNUC__)
#define FETCH_SOON(address) __builtin_prefetch(address)
#else
#define FETCH_SOON(address)
#endif

/* The check z of a layer holds the bit (z + shifts[e]) mod size of the block columns[e]. */
typedef struct {
    int size, degree;
    const int32_t *columns, *shifts;
} Layer;

/* One edge of a strip of checks: the beliefs without this check's message, and their tanh. */
typedef struct {
    float tanh[STRIP];
    int16_t rest[STRIP];
} EdgeStrip;

LANES_INLINE int16_t clamped(int16_t value, int16_t limit) {
    const int16_t below = value < limit ? value : limit, floor = (int16_t)-limit;
    return below > floor ? below : floor;
}

/* The cubic f (1 - f) (base + slope f) in the fraction f, which is good to 0.001. */
LANES_INLINE int16_t curvature(int16_t value, int16_t base, int16_t slope) {
    const int16_t f = value & (BELIEF_UNIT - 1), arch = (int16_t)(f * (BELIEF_UNIT - f));
    const int16_t weight = (int16_t)(base + slope * f), sixteenths = (int16_t)((arch * weight) >> 16);
    return (int16_t)(sixteenths + 8) >> 4;
}

LANES_INLINE void listen_to_bits(const int16_t *__restrict beliefs,
                                 const int16_t *__restrict messages, EdgeStrip *__restrict edge,
                                 float *__restrict product, int width) {
    for (int z = 0; z < width; z++) {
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
                              const EdgeStrip *__restrict edge, const float *__restrict product,
                              int width) {
    for (int z = 0; z < width; z++) {
        const float ratio = (edge->tanh[z] + product[z]) / (edge->tanh[z] - product[z]);
        uint32_t pattern;
        memcpy(&pattern, &ratio, 4);
        const int16_t linear = (int16_t)((int16_t)((pattern + 0x8000) >> 16) - FLOAT_OF_ONE);
        const int16_t sum = (int16_t)(edge->rest[z] + linear + curvature(linear, 3463, -10));
        beliefs[z] = clamped(sum, SUREST_BELIEF);
        messages[z] = (int16_t)(beliefs[z] - edge->rest[z]); /* what the belief really took in */
    }
}

/* Update a layer's checks. `messages` has a strip for each edge, for each strip of checks. */
LANES_INLINE void update_layer_body(const Layer *layer, const uint8_t *syndrome, int16_t *beliefs,
                                    int16_t *messages, EdgeStrip *edges) {
    const int size = layer->size, degree = layer->degree;
    int16_t wrapped[STRIP] = {0};
    float product[STRIP];
    for (int start = 0; start < size; start += STRIP, messages += (size_t)degree * STRIP) {
        const int count = size - start < STRIP ? size - start : STRIP;
        const int width = (count + VECTOR - 1) / VECTOR * VECTOR;
        for (int z = 0; z < width; z++) product[z] = BELOW_CERTAINTY;
        for (int z = 0; z < count; z++) product[z] *= (float)(1 - 2 * syndrome[start + z]);
        for (int answering = 0; answering < 2; answering++)
            for (int e = 0; e < degree; e++) {
                int16_t *block = beliefs + (size_t)layer->columns[e] * size;
                const int shifted = start + layer->shifts[e];
                const int at = shifted < size ? shifted : shifted - size;
                const int straight = size - at < count ? size - at : count;
                const size_t head = 2 * (size_t)straight, tail = 2 * (size_t)(count - straight);
                int16_t *strip = straight == width ? block + at : wrapped;
                if (answering) {
                    answer_bits(strip, messages + e * width, edges + e, product, width);
                    if (strip != wrapped) continue;
                    memcpy(block + at, wrapped, head);
                    memcpy(block, wrapped + straight, tail);
                    continue;
                }
                if (strip == wrapped) {
                    memcpy(wrapped, block + at, head);
                    memcpy(wrapped + straight, block, tail);
                }
                for (int z = 31; z < STRIP && count == STRIP; z += 32)
                    FETCH_SOON(block + at + STRIP + z);
                listen_to_bits(strip, messages + e * width, edges + e, product, width);
            }
    }
}

/* The parities of a layer's checks, where a negative belief is a 1. */
LANES_INLINE void layer_parities_body(const Layer *layer, const int16_t *__restrict beliefs,
                                      uint8_t *__restrict parities) {
    const int size = layer->size;
    memset(parities, 0, (size_t)size);
    for (int e = 0; e < layer->degree; e++) {
        const int16_t *block = beliefs + (size_t)layer->columns[e] * size;
        const int shift = layer->shifts[e];
        for (int z = 0; z < size - shift; z++) parities[z] ^= block[z + shift] < 0;
        for (int z = 0; z < shift; z++) parities[size - shift + z] ^= block[z] < 0;
    }
}

LANES_DISPATCH(update_layer,
               (const Layer *layer, const uint8_t *syndrome, int16_t *beliefs, int16_t *messages,
                EdgeStrip *edges),
               (layer, syndrome, beliefs, messages, edges))
LANES_DISPATCH(layer_parities, (const Layer *layer, const int16_t *beliefs, uint8_t *parities),
               (layer, beliefs, parities))

#endif
