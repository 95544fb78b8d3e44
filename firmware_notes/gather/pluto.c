#include "pluto.h"

#include <string.h>

#include "pluto_pipe.h"
#include "pluto_state.h"
#include "pluto_stream.h"
#include "pluto_sysfs.h"
#include "pluto_timing.h"
#include "pluto_tuning.h"

#define FULL_SCALE 2048

struct pluto {
    struct pluto_blocks blocks;
    struct pluto_stream stream;
    struct pluto_pipe pipe;
    struct pluto_tuning tuning;
    bool piped;
};

static void describe(void *self, struct gather_description *description)
{
    const struct pluto *pluto = self;
    description->name = "PlutoSDR";
    description->flags =
        GATHER_LIVE | GATHER_DC_SPIKE | GATHER_HAS_AUTO_GAIN | GATHER_GAPS_ESTIMATED;
    if (pluto->tuning.automatic_gain)
        description->flags |= GATHER_AUTO_GAIN_ON;
    description->full_scale = FULL_SCALE;
    description->rail_low = -FULL_SCALE;
    description->rail_high = FULL_SCALE - 1;
    description->largest_frame = PLUTO_LARGEST_FRAME;
    memcpy(description->settings, pluto->tuning.settings, sizeof description->settings);
}

/* Other programs can change settings through the radio's IIO server at any time. */
static const char *reclaim(struct pluto *pluto)
{
    const char *failure = pluto_blocks_open(&pluto->blocks);
    if (failure || (failure = pluto_clear_signal_path()))
        return failure;
    return pluto_reclaim_tuning(&pluto->tuning);
}

static const char *tune(void *self, const struct gather_tuning *change)
{
    struct pluto *pluto = self;
    const char *failure = reclaim(pluto);
    if (failure)
        return failure;
    return pluto_tune(&pluto->tuning, change);
}

/* The blocks are new for every stream, so none holds samples from an earlier tuning. */
static const char *start(void *self, uint32_t n, uint64_t first_frame, uint32_t *window)
{
    struct pluto *pluto = self;
    const char *failure = reclaim(pluto);
    if (failure)
        return failure;
    double rate = (double)pluto->tuning.settings[GATHER_RATE].value / GATHER_MILLI;
    if (!pluto->piped)
        return pluto_stream_start(&pluto->stream, &pluto->blocks, rate, n, first_frame, window);
    pluto_blocks_close(&pluto->blocks); /* For iio_readdev to open. */
    return pluto_pipe_start(&pluto->pipe, rate, n, first_frame, window);
}

static const char *acquire(void *self, struct gather_frame *frame)
{
    struct pluto *pluto = self;
    bool begins_block = pluto->piped ? pluto->pipe.frames_taken == 0
                                     : pluto_stream_begins_block(&pluto->stream);
    const char *failure = pluto->piped ? pluto_pipe_acquire(&pluto->pipe, frame)
                                       : pluto_stream_acquire(&pluto->stream, frame);
    /* Once a block is enough, because all its frames were received by then. */
    return frame->samples && begins_block ? pluto_check_tuning(&pluto->tuning) : failure;
}

static void release(void *self, const struct gather_frame *frame)
{
    struct pluto *pluto = self;
    if (pluto->piped)
        pluto_pipe_release(&pluto->pipe, frame);
    else
        pluto_stream_release(&pluto->stream, frame);
}

static void stop(void *self)
{
    struct pluto *pluto = self;
    if (pluto->piped) {
        pluto_pipe_stop(&pluto->pipe);
        pluto_blocks_open(&pluto->blocks); /* `reclaim` reports a failure. */
    } else {
        pluto_blocks_stop(&pluto->blocks);
    }
}

/* None for the blocks: a stalled radio would never make it readable, and so never be reported. */
static int descriptor(void *self)
{
    const struct pluto *pluto = self;
    return pluto->piped ? pluto->pipe.descriptor : -1;
}

static void close_radio(void *self)
{
    pluto_restore();
    pluto_blocks_close(&((struct pluto *)self)->blocks);
}

/* Samples are sent as they lie in memory. The capital S says that the sign fills all 16 bits. */
static const char *check_sample_format(void)
{
    for (enum pluto_file file = PLUTO_I_FORMAT; file <= PLUTO_Q_FORMAT; file++) {
        char format[PLUTO_TEXT];
        if (!pluto_read(file, format))
            return pluto_file_failure("read", file);
        if (strcmp(format, "le:S12/16>>0") != 0)
            return "this radio's samples are not le:S12/16>>0: use the Pluto's stock firmware";
    }
    return NULL;
}

static const char *prepare(struct pluto *pluto, bool tx_off)
{
    /* The device is opened before any write, so that a radio in use is left alone. */
    const char *failure = pluto_find_devices();
    if (failure || (failure = check_sample_format()) ||
        (failure = pluto_blocks_open(&pluto->blocks)) ||
        (!pluto->piped && (failure = pluto_blocks_probe(&pluto->blocks))) ||
        (failure = pluto_take_over(tx_off)))
        return failure;
    return pluto_read_tuning(&pluto->tuning);
}

const char *pluto_open(struct gather_backend *backend, bool piped, bool tx_off)
{
    static struct pluto pluto = {.blocks.device = -1};
    pluto.piped = piped;
    const char *failure = prepare(&pluto, tx_off);
    if (failure) {
        close_radio(&pluto);
        return failure;
    }
    *backend = (struct gather_backend){.self = &pluto,
                                       .describe = describe,
                                       .tune = tune,
                                       .start = start,
                                       .acquire = acquire,
                                       .release = release,
                                       .stop = stop,
                                       .descriptor = descriptor,
                                       .close = close_radio};
    return NULL;
}
