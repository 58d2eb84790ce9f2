/* One layer of a quasi-cyclic LDPC code: its step of belief propagation, and its parities. */
#ifndef QKDCORE_BELIEF_PROPAGATION_H
#define QKDCORE_BELIEF_PROPAGATION_H

#include <stddef.h>
#include <stdint.h>

#include "sum_product.h"

/* The check z of a layer holds the bit (z + shifts[e]) mod size of the block columns[e].
 *
 * A strip of spare beliefs follows each block. It stands in for the block's first ones, so that the
 * strip of checks that wraps around finds its bits in a row. A spare strip follows a syndrome too.
 */
typedef struct {
    int size, degree;
    const int32_t *columns, *shifts;
} Layer;

LANES_INLINE size_t block_start(const Layer *layer, int edge) {
    return (size_t)layer->columns[edge] * (size_t)(layer->size + STRIP);
}

/* Copy up to a strip of beliefs, in a loop of fixed length. The two may overlap. */
LANES_INLINE void copy_beliefs(int16_t *to, const int16_t *from, int16_t count) {
    int16_t strip[STRIP];
    memcpy(strip, from, sizeof strip);
    for (int16_t z = 0; z < STRIP; z++) to[z] = z < count ? strip[z] : to[z];
}

/* Update a layer's checks. `messages` has a strip for each edge, for each strip of checks. */
LANES_INLINE void update_layer_body(const Layer *layer, const uint8_t *syndrome, int16_t *beliefs,
                                    int16_t *messages, EdgeStrip *edges) {
    const int size = layer->size, degree = layer->degree;
    for (int e = 0; e < degree; e++) {
        int16_t *const block = beliefs + block_start(layer, e);
        edges[e].beliefs = block + layer->shifts[e], edges[e].end = block + size;
        copy_beliefs(block + size, block, STRIP);
    }
    for (int z = 0; z < size; z += STRIP, messages += (size_t)degree * STRIP) {
        if (lanes_use_avx2)
            update_strip_fast(edges, degree, size, messages, syndrome + z, size - z);
        else
            update_strip_plain(edges, degree, size, messages, syndrome + z, size - z);
    }
    for (int e = 0; e < degree; e++) {
        const int shift = layer->shifts[e], spare = (int)((unsigned)(shift - size) % STRIP);
        copy_beliefs(edges[e].end - size, edges[e].end, (int16_t)(spare < shift ? spare : shift));
    }
}

/* The parities of a layer's checks, where a negative belief is a 1. */
LANES_INLINE void layer_parities_body(const Layer *layer, const int16_t *__restrict beliefs,
                                      uint8_t *__restrict parities) {
    const int size = layer->size;
    memset(parities, 0, (size_t)size);
    for (int e = 0; e < layer->degree; e++) {
        const int16_t *block = beliefs + block_start(layer, e);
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
