/* The fallback: frames copied through a pipe from the radio's own iio_readdev. */
#ifndef GATHER_PLUTO_PIPE_H
#define GATHER_PLUTO_PIPE_H

#include <stddef.h>
#include <sys/types.h>

#include "backend.h"

#define PLUTO_PIPE_BUFFERS 8
#define PLUTO_LIBIIO_BLOCKS 4

struct pluto_pipe {
    pid_t child;
    int descriptor;
    gather_sample *memory;
    bool held[PLUTO_PIPE_BUFFERS];
    uint32_t buffers, filling;
    size_t bytes_filled;
    uint32_t n, block_samples, frames_taken; /* The last counts within the current block. */
    double rate, started_at;                 /* The time is 0 until samples come. */
    uint64_t first_frame;
    uint64_t positions[PLUTO_LIBIIO_BLOCKS]; /* In samples: of the current block, and the next. */
};

/* As in backend.h. */
const char *pluto_pipe_start(struct pluto_pipe *pipe, double rate, uint32_t n, uint64_t first_frame,
                             uint32_t *window);
const char *pluto_pipe_acquire(struct pluto_pipe *pipe, struct gather_frame *frame);
void pluto_pipe_release(struct pluto_pipe *pipe, const struct gather_frame *frame);
void pluto_pipe_stop(struct pluto_pipe *pipe);

#endif
