#include "pluto_timing.h"

/* Short frames share a block. Otherwise the interrupts could not keep the DMA engine supplied,
 * and samples would be lost unseen. */
#define SHORTEST_BLOCK_S 0.008
#define ALIGNMENT 8u /* Samples. The kernel trims a transfer to whole bus words. */

uint32_t pluto_block_samples(uint32_t n, double rate)
{
    uint32_t frames = 1 + (uint32_t)(SHORTEST_BLOCK_S * rate / n);
    return (frames * n + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}
