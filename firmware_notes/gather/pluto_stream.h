/* Frames out of DMA blocks. No frame spans two blocks, since time may be lost between them. */
#ifndef GATHER_PLUTO_STREAM_H
#define GATHER_PLUTO_STREAM_H

#include "pluto_blocks.h"

struct pluto_block_use {
    uint64_t first_frame;
    uint32_t handed_out, held;
};

struct pluto_stream {
    struct pluto_blocks *blocks;
    struct pluto_block_use use[PLUTO_MOST_BLOCKS];
    /* Ids, oldest first: `full` blocks with frames to hand out, then those in the kernel. */
    uint32_t line[PLUTO_MOST_BLOCKS], in_line, full;
    uint32_t n;
    double rate;
    uint64_t first_frame;
    uint64_t position;   /* Samples from the start to the end of the last block queued. */
    double dry_at;       /* The time, in seconds, at which that block will be full. */
    const char *failure; /* It ends the stream. */
};

/* As in backend.h. */
const char *pluto_stream_start(struct pluto_stream *stream, struct pluto_blocks *blocks,
                               double rate, uint32_t n, uint64_t first_frame, uint32_t *window);
const char *pluto_stream_acquire(struct pluto_stream *stream, struct gather_frame *frame);
void pluto_stream_release(struct pluto_stream *stream, const struct gather_frame *frame);

/* Whether the next frame is the first of its block. */
bool pluto_stream_begins_block(const struct pluto_stream *stream);

#endif
