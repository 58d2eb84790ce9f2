/* Middle products by the additive FFT, against the schoolbook's, bit by bit. */
#include "additive_fft.h"

#include "check.h"

#define LEVELS (FFT_CACHED_LEVELS + 2)
#define TERMS 9 /* of the sparse factor, which keeps the schoolbook quick */

static uint64_t word(void) { return (uint64_t)rand() << 42 ^ (uint64_t)rand() << 21 ^ rand(); }

static uint64_t times(uint64_t a, uint64_t b) {
    uint64_t product = 0;
    for (; b; b >>= 1, a = a << 1 ^ (a >> 63 ? 0x1b : 0)) product ^= b & 1 ? a : 0;
    return product;
}

static void expect_word(const char *what, uint64_t got, uint64_t wanted) {
    expect(what, got == wanted, 1, 0);
}

static void check_product(int levels) {
    static uint64_t a[1 << LEVELS], b[1 << LEVELS], got[1 << LEVELS], wanted[1 << LEVELS];
    const int size = 1 << levels;
    for (int i = 0; i < size; i++) a[i] = word(), b[i] = got[i] = wanted[i] = 0;
    for (int term = 0; term < TERMS; term++) b[term ? rand() % (size / 2) : size / 2] = word();
    for (int j = 0; j <= size / 2; j++)
        for (int i = 0; b[j] && i < size / 2; i++) wanted[i] ^= times(a[i + j], b[j]);
    fft_transform(a, levels, FFT_INVERSE_TRANSPOSED);
    fft_transform(b, levels, FFT_EVALUATE);
    fft_add_products(got, a, b, size);
    fft_transform(got, levels, FFT_TRANSPOSED);
    for (int i = 0; i < size / 2; i++) expect_word("a coefficient's agreement", got[i], wanted[i]);
}

int main(void) {
    lanes_select();
    for (int j = 1; j <= FFT_MAX_LEVELS; j++)
        expect_word("Cantor's rule", times(CANTOR[j], CANTOR[j]) ^ CANTOR[j], CANTOR[j - 1]);
    for (int i = 0; i < 1000; i++) {
        const uint64_t a = word(), b = word();
        expect_word("a plain product's agreement", field_times_plain(a, b), times(a, b));
    }
    /* x^7 = (x^4 + x)(x^3 + 1) + x */
    uint64_t seventh[8] = {[7] = 1};
    const uint64_t divided[8] = {0, 1, 0, 0, 1, 0, 0, 1};
    lanes_divide_blocks(seventh, 8, 4, 1, FFT_EVALUATE);
    for (int i = 0; i < 8; i++) expect_word("a division's agreement", seventh[i], divided[i]);
    for (int levels = 1; levels <= LEVELS; levels++) check_product(levels);
    return verdict();
}
