#include "pluto_stream.h"

#include <string.h>

#include "pluto_timing.h"
#include "system.h"

#define MOST_SAMPLES (1u << 25) /* In all blocks: half of the radio's DMA pool. */
#define SPARE_BLOCKS 4u         /* Asked for beyond the window. */
#define FEWEST_SPARE_BLOCKS 2u  /* One being filled, and one for the engine to go on to. */
#define PATIENCE_S 2.0

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static uint32_t frames_each(const struct pluto_stream *stream)
{
    return stream->blocks->samples_each / stream->n;
}

static double seconds_each(const struct pluto_stream *stream)
{
    return stream->blocks->samples_each / stream->rate;
}

/* Blocks are filled in turn, so a block's place in time is known when it is queued. */
static void join_line(struct pluto_stream *stream, uint32_t id)
{
    stream->use[id] =
        (struct pluto_block_use){.first_frame = stream->first_frame + stream->position / stream->n};
    stream->line[stream->in_line++] = id;
    stream->position += stream->blocks->samples_each;
    stream->dry_at += seconds_each(stream);
}

/* The processor has its own crystal, so keep the forecast within what the queue shows. */
static void follow_sample_clock(struct pluto_stream *stream)
{
    double latest = gather_now() + (stream->in_line - stream->full) * seconds_each(stream);
    if (stream->dry_at > latest)
        stream->dry_at = latest;
    else if (stream->in_line > stream->full && stream->dry_at < latest - seconds_each(stream))
        stream->dry_at = latest - seconds_each(stream);
}

static void collect_full_blocks(struct pluto_stream *stream)
{
    uint32_t before = stream->full;
    bool full = true;
    while (full && !stream->failure && stream->full < stream->in_line) {
        stream->failure = pluto_blocks_dequeue(stream->blocks, stream->line[stream->full], &full);
        stream->full += full;
    }
    if (stream->full > before)
        follow_sample_clock(stream);
}

/* The kernel neither counts lost samples nor stamps blocks. But the engine goes straight on to a
 * block if an earlier one is still unfinished after it was queued. Otherwise there is a gap, of
 * which the clock tells the length. */
static void requeue(struct pluto_stream *stream, uint32_t id)
{
    if (stream->failure || (stream->failure = pluto_blocks_enqueue(stream->blocks, id)))
        return;
    double queued_at = gather_now();
    collect_full_blocks(stream);
    if (stream->full == stream->in_line) {
        double lost = (queued_at - stream->dry_at) * stream->rate;
        stream->position += lost > stream->n ? (uint64_t)lost : stream->n;
        stream->dry_at = queued_at;
    }
    join_line(stream, id);
}

const char *pluto_stream_start(struct pluto_stream *stream, struct pluto_blocks *blocks,
                               double rate, uint32_t n, uint64_t first_frame, uint32_t *window)
{
    uint32_t samples = pluto_block_samples(n, rate);
    uint32_t wanted = least(*window, PLUTO_MOST_BLOCKS - SPARE_BLOCKS) + SPARE_BLOCKS;
    uint32_t count = least(wanted, MOST_SAMPLES / samples);
    const char *failure = pluto_blocks_start(blocks, samples, count);
    if (failure) {
        pluto_blocks_stop(blocks);
        return failure;
    }
    *stream = (struct pluto_stream){.blocks = blocks, .n = n, .rate = rate};
    stream->first_frame = first_frame;
    stream->dry_at = gather_now();
    for (uint32_t id = 0; id < blocks->count; id++)
        join_line(stream, id);
    /* Each frame that is held may pin a block of its own. */
    *window = blocks->count > FEWEST_SPARE_BLOCKS
                  ? least(*window, blocks->count - FEWEST_SPARE_BLOCKS)
                  : 1;
    return NULL;
}

static void hand_out(struct pluto_stream *stream, struct gather_frame *frame)
{
    uint32_t id = stream->line[0];
    struct pluto_block_use *use = &stream->use[id];
    const gather_sample *samples = stream->blocks->memory[id];
    *frame = (struct gather_frame){.samples = samples + use->handed_out * stream->n,
                                   .index = use->first_frame + use->handed_out,
                                   .buffer = id};
    use->held++;
    if (++use->handed_out == frames_each(stream)) {
        stream->full--;
        memmove(stream->line, stream->line + 1, --stream->in_line * sizeof *stream->line);
    }
}

const char *pluto_stream_acquire(struct pluto_stream *stream, struct gather_frame *frame)
{
    double asked_at = gather_now();
    frame->samples = NULL;
    if (stream->full == 0)
        collect_full_blocks(stream);
    if (stream->failure)
        return stream->failure;
    if (stream->full > 0)
        hand_out(stream, frame);
    else if (asked_at > stream->dry_at + PATIENCE_S)
        return "the Pluto delivers no samples: close other programs that use it, or restart it";
    return NULL;
}

void pluto_stream_release(struct pluto_stream *stream, const struct gather_frame *frame)
{
    struct pluto_block_use *use = &stream->use[frame->buffer];
    if (--use->held == 0 && use->handed_out == frames_each(stream))
        requeue(stream, frame->buffer);
}

bool pluto_stream_begins_block(const struct pluto_stream *stream)
{
    return stream->full == 0 || stream->use[stream->line[0]].handed_out == 0;
}
