#include "replay.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "system.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "A mapped ci16_le file is an array of gather_sample only on a little-endian processor."
#endif

/* What may wait for the link before the oldest frame is lost, as in a radio's ring of buffers.
 * The seconds are for short frames, which a busy computer alone would otherwise cost. */
#define BACKLOG_FRAMES 8u
#define BACKLOG_SECONDS 1.0

struct replay {
    int file;
    gather_sample *samples;
    size_t length;
    int64_t rate, center;
    bool paced;

    uint32_t n, window, held;
    uint64_t first, next;
    double started, last_acquired;
};

static void describe(void *self, struct gather_description *description)
{
    const struct replay *replay = self;
    int64_t center = replay->center, rate = replay->rate;
    description->name = "replay";
    description->flags = replay->paced ? GATHER_LIVE : 0;
    description->full_scale = 32768;
    description->rail_low = INT16_MIN;
    description->rail_high = INT16_MAX;
    description->length = replay->length;
    description->largest_frame =
        replay->length < UINT32_MAX ? (uint32_t)replay->length : UINT32_MAX;
    description->settings[GATHER_CENTER] = (struct gather_range){center, center, center};
    description->settings[GATHER_RATE] = (struct gather_range){rate, rate, rate};
}

static const char *start(void *self, uint32_t n, uint64_t first_frame, uint32_t *window)
{
    struct replay *replay = self;
    replay->window = *window; /* Holding a part of a mapped file costs nothing. */
    replay->held = 0;
    replay->n = n;
    replay->first = replay->next = first_frame;
    replay->started = gather_now();
    return NULL;
}

/* Whether the next frame's last sample has "arrived". Frames beyond the backlog are skipped. */
static bool keep_pace(struct replay *replay)
{
    double per_second = (double)replay->rate / GATHER_MILLI / replay->n;
    uint64_t arrived = replay->first + (uint64_t)((gather_now() - replay->started) * per_second);
    uint64_t backlog = BACKLOG_FRAMES + (uint64_t)(BACKLOG_SECONDS * per_second);
    if (arrived > replay->next + backlog)
        replay->next = arrived - backlog;
    return replay->next < arrived;
}

static uint64_t samples_in(int file)
{
    struct stat status;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    return (uint64_t)status.st_size / sizeof(gather_sample);
}

static const char *acquire(void *self, struct gather_frame *frame)
{
    struct replay *replay = self;
    if (replay->paced && !keep_pace(replay))
        return NULL;
    if (samples_in(replay->file) < replay->length)
        return "the replayed file has shrunk: start sfft-gather again";
    size_t place = (size_t)(replay->next % (replay->length / replay->n));
    frame->samples = replay->samples + place * replay->n;
    frame->index = replay->next++;
    replay->held++;
    replay->last_acquired = gather_now();
    return NULL;
}

/* A file can wait, so the time for which the client kept the window full does not count. */
static void release(void *self, const struct gather_frame *frame)
{
    struct replay *replay = self;
    (void)frame;
    if (replay->held-- == replay->window)
        replay->started += gather_now() - replay->last_acquired;
}

static void stop(void *self)
{
    (void)self;
}

static void close_replay(void *self)
{
    struct replay *replay = self;
    munmap(replay->samples, replay->length * sizeof(gather_sample));
    close(replay->file);
}

static const char *map_file(struct replay *replay, const char *path)
{
    /* Without O_NONBLOCK, opening a named pipe would wait for its writer. */
    replay->file = open(path, O_RDONLY | O_NONBLOCK);
    if (replay->file < 0)
        return gather_explain("cannot open %s (%s): check the path", path, strerror(errno));
    uint64_t length = samples_in(replay->file);
    if (length == 0)
        return gather_explain("%s has no samples to replay: give a file of ci16_le", path);
    if (length > SIZE_MAX / sizeof(gather_sample))
        return gather_explain("%s is too large for this processor: replay a part of it", path);
    replay->length = (size_t)length;
    replay->samples = mmap(NULL, replay->length * sizeof(gather_sample), PROT_READ, MAP_SHARED,
                           replay->file, 0);
    if (replay->samples == MAP_FAILED)
        return gather_explain("cannot map %s (%s): replay a part of it", path, strerror(errno));
    return NULL;
}

const char *gather_replay_open(struct gather_backend *backend, const struct gather_options *options)
{
    static struct replay replay;
    if (!options->rate)
        return "a replay needs its sample rate: add --rate HZ";
    const char *failure = gather_parse_hertz("--rate", options->rate, 1, &replay.rate);
    if (!failure && options->frequency)
        failure = gather_parse_hertz("--frequency", options->frequency, 0, &replay.center);
    if (failure)
        return failure;
    replay.paced = !options->unpaced;
    *backend = (struct gather_backend){
        .self = &replay,
        .describe = describe,
        .start = start,
        .acquire = acquire,
        .release = release,
        .stop = stop,
        .close = close_replay,
    };
    return map_file(&replay, options->input);
}
