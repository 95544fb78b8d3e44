/* How long a DMA block lasts. */
#ifndef GATHER_PLUTO_TIMING_H
#define GATHER_PLUTO_TIMING_H

#include <stdint.h>

/* One block on every firmware. */
#define PLUTO_LARGEST_FRAME (1u << 22)

/* Whole frames of n samples, and at most 7 samples of padding. */
uint32_t pluto_block_samples(uint32_t n, double rate);

#endif
