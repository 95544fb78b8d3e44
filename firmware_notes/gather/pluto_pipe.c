#define _GNU_SOURCE
#include "pluto_pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "pluto_sysfs.h"
#include "pluto_timing.h"
#include "system.h"

#define MOST_SAMPLES (1u << 24) /* In all buffers. */
#define PIPE_BYTES (1 << 20)

static _Noreturn void become_reader(int output, uint32_t block_samples)
{
    char size[16];
    snprintf(size, sizeof size, "%lu", (unsigned long)block_samples);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(output, STDOUT_FILENO);
    execlp("iio_readdev", "iio_readdev", "-u", "local:", "-b", size, "cf-ad9361-lpc", "voltage0",
           "voltage1", (char *)NULL);
    perror("sfft-gather: iio_readdev");
    _exit(1);
}

static bool start_reader(struct pluto_pipe *pipe)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;
    pipe->child = fork();
    if (pipe->child == 0)
        become_reader(ends[1], pipe->block_samples);
    close(ends[1]);
    if (pipe->child < 0) {
        close(ends[0]);
        return false;
    }
    pipe->descriptor = ends[0];
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    fcntl(ends[0], F_SETPIPE_SZ, PIPE_BYTES); /* Only for speed. */
    return true;
}

/* A block's padding is read along with its last frame. */
static size_t buffer_samples(const struct pluto_pipe *pipe)
{
    return pipe->n + pipe->block_samples % pipe->n;
}

const char *pluto_pipe_start(struct pluto_pipe *pipe, double rate, uint32_t n, uint64_t first_frame,
                             uint32_t *window)
{
    uint32_t most = MOST_SAMPLES / n < PLUTO_PIPE_BUFFERS ? MOST_SAMPLES / n : PLUTO_PIPE_BUFFERS;
    if (*window > most)
        *window = most;
    *pipe = (struct pluto_pipe){.buffers = *window,
                                .n = n,
                                .block_samples = pluto_block_samples(n, rate),
                                .rate = rate,
                                .first_frame = first_frame};
    for (uint64_t block = 0; block < PLUTO_LIBIIO_BLOCKS; block++)
        pipe->positions[block] = block * pipe->block_samples;
    pipe->memory = calloc(pipe->buffers * buffer_samples(pipe), sizeof *pipe->memory);
    if (pipe->memory && start_reader(pipe))
        return NULL;
    free(pipe->memory);
    return gather_explain("cannot start iio_readdev (%s): use a smaller frame", strerror(errno));
}

/* libiio queues a block again once it is written out. It is filled after the others, or at once
 * if they are all full by now. */
static void next_block(struct pluto_pipe *pipe)
{
    uint64_t *last = &pipe->positions[PLUTO_LIBIIO_BLOCKS - 1];
    uint64_t in_turn = *last + pipe->block_samples;
    uint64_t at_once = (uint64_t)((gather_now() - pipe->started_at) * pipe->rate);
    memmove(pipe->positions, pipe->positions + 1, sizeof pipe->positions - sizeof *last);
    *last = at_once > in_turn ? at_once : in_turn;
    pipe->frames_taken = 0;
}

static const char *fill(struct pluto_pipe *pipe, gather_sample *buffer, size_t bytes)
{
    while (pipe->bytes_filled < bytes) {
        ssize_t got = read(pipe->descriptor, (char *)buffer + pipe->bytes_filled,
                           bytes - pipe->bytes_filled);
        if (got < 0 && (errno == EAGAIN || errno == EINTR))
            break;
        if (got <= 0)
            return "iio_readdev has ended: see its message on the radio";
        if (pipe->started_at == 0)
            pipe->started_at = gather_now() - pipe->block_samples / pipe->rate;
        pipe->bytes_filled += (size_t)got;
    }
    return NULL;
}

const char *pluto_pipe_acquire(struct pluto_pipe *pipe, struct gather_frame *frame)
{
    /* The caller holds fewer frames than there are buffers. */
    while (pipe->held[pipe->filling])
        pipe->filling = (pipe->filling + 1) % pipe->buffers;
    gather_sample *buffer = pipe->memory + pipe->filling * buffer_samples(pipe);
    bool ends_block = pipe->frames_taken + 1 == pipe->block_samples / pipe->n;
    size_t bytes = (ends_block ? buffer_samples(pipe) : pipe->n) * sizeof *buffer;
    const char *failure = fill(pipe, buffer, bytes);
    frame->samples = NULL;
    if (failure || pipe->bytes_filled < bytes)
        return failure;
    frame->samples = buffer;
    frame->index = pipe->first_frame + pipe->positions[0] / pipe->n + pipe->frames_taken++;
    frame->buffer = pipe->filling;
    pipe->held[pipe->filling] = true;
    pipe->bytes_filled = 0;
    if (ends_block)
        next_block(pipe);
    return NULL;
}

void pluto_pipe_release(struct pluto_pipe *pipe, const struct gather_frame *frame)
{
    pipe->held[frame->buffer] = false;
}

void pluto_pipe_stop(struct pluto_pipe *pipe)
{
    kill(pipe->child, SIGKILL);
    while (waitpid(pipe->child, NULL, 0) < 0 && errno == EINTR)
        continue;
    pluto_ensure(PLUTO_BUFFER_ON, "0");
    close(pipe->descriptor);
    free(pipe->memory);
}
