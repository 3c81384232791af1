/* libspeex's codebook search, which is half of encoding, compiled once for each common size of vector. Its inner loops
 * can then be unrolled. The arithmetic and its order stay the same, and so does every bit of the result. */

#define OVERRIDE_VQ_NBEST_SIGN
#define split_cb_search_shape_sign search_any_size
#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#include "cb_search.c"
#include "vq.c"

/* Ranks the entries by their distance from the target, each with its better sign. libspeex's own branches on that sign,
 * which a processor guesses wrong half the time. */
void vq_nbest_sign(float *target, const float *entries, int size, int count, float *energies, int wanted, int *ranking,
                   float *distances, char *stack) {
  for (int entry = 0; entry < count; entry++, entries += size) {
    float match = 0;
#pragma clang loop unroll_count(8)
    for (int i = 0; i < size; i++) match += target[i] * entries[i];
    float distance = .5f * energies[entry] - __builtin_fabsf(match);
    if (entry >= wanted && !(distance < distances[wanted - 1])) continue;
    int place = entry < wanted ? entry : wanted - 1;
    for (; place > 0 && distance < distances[place - 1]; place--) {
      distances[place] = distances[place - 1];
      ranking[place] = ranking[place - 1];
    }
    distances[place] = distance;
    ranking[place] = match > 0 ? entry : entry + count;
  }
}
#pragma clang attribute pop
#undef split_cb_search_shape_sign

void split_cb_search_shape_sign(float *target, float *ak, float *awk1, float *awk2, const void *codebook, int order,
                                int length, float *excitation, float *response, SpeexBits *bits, char *stack,
                                int complexity, int updates_target) {
  split_cb_params known = *(const split_cb_params *)codebook;
#define SEARCH(size)                                                                                             \
  (known.subvect_size = size, search_any_size(target, ak, awk1, awk2, &known, order, length, excitation, response, \
                                              bits, stack, complexity, updates_target))
  if (known.subvect_size == 5) SEARCH(5);
  else if (known.subvect_size == 8) SEARCH(8);
  else SEARCH(known.subvect_size);
}
