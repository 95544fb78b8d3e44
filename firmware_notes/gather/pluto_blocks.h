/* The kernel's DMA blocks, mapped into this process. No sample is read or copied here. */
#ifndef GATHER_PLUTO_BLOCKS_H
#define GATHER_PLUTO_BLOCKS_H

#include "backend.h"

#define PLUTO_MOST_BLOCKS 16

struct pluto_blocks {
    int device; /* -1 while closed. */
    uint32_t count, samples_each;
    void *memory[PLUTO_MOST_BLOCKS];
};

/* Only one process can have the device open, so this also reserves the receiver. */
const char *pluto_blocks_open(struct pluto_blocks *blocks);
void pluto_blocks_close(struct pluto_blocks *blocks);

/* Fails if the kernel lacks the block interface. */
const char *pluto_blocks_probe(const struct pluto_blocks *blocks);

/* Map up to `count` blocks, queue them in the order of their ids, and start the DMA engine.
 * Call `pluto_blocks_stop` even if this fails. */
const char *pluto_blocks_start(struct pluto_blocks *blocks, uint32_t samples_each, uint32_t count);
void pluto_blocks_stop(struct pluto_blocks *blocks);

const char *pluto_blocks_enqueue(const struct pluto_blocks *blocks, uint32_t id);

/* Take back block `id`, which is the oldest in the kernel's queue, if it is full. Never waits. */
const char *pluto_blocks_dequeue(const struct pluto_blocks *blocks, uint32_t id, bool *full);

#endif
