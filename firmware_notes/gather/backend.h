/* Where samples come from: a radio, a pipe or a file. This header needs no operating system.
 *
 * All calls come from one thread. A call that returns text returns NULL on success, and otherwise
 * a sentence with cause and remedy, which goes to the client and must last until the next call.
 */
#ifndef GATHER_BACKEND_H
#define GATHER_BACKEND_H

#include <stdbool.h>
#include <stdint.h>

/* I in the low half and Q in the high half, each signed: ci16_le on a little-endian processor.
 * One word, so that a sample costs one read of uncached memory. */
typedef uint32_t gather_sample;

enum gather_setting { GATHER_CENTER, GATHER_RATE, GATHER_BANDWIDTH, GATHER_GAIN, GATHER_SETTINGS };

/* Settings are in thousandths of a hertz or decibel. */
#define GATHER_MILLI 1000

enum gather_flag {
    GATHER_LIVE = 1, /* Frames are lost when nobody takes them. */
    GATHER_DC_SPIKE = 2,
    GATHER_HAS_AUTO_GAIN = 4,
    GATHER_AUTO_GAIN_ON = 8,
    GATHER_GAPS_ESTIMATED = 16 /* Skipped frames are judged by a clock, not counted. */
};

struct gather_range {
    int64_t value, low, high; /* low == high: it cannot be changed. */
};

struct gather_description {
    const char *name;
    uint32_t flags;
    uint32_t full_scale;
    int16_t rail_low, rail_high;
    uint32_t largest_frame;
    uint64_t length; /* Samples in a replayed file, or 0. */
    struct gather_range settings[GATHER_SETTINGS];
};

/* In a tuning's mask, beside 1 << setting. It never comes with 1 << GATHER_GAIN, which asks for
 * manual gain. */
#define GATHER_TUNE_AUTO_GAIN (1u << GATHER_SETTINGS)

struct gather_tuning {
    uint32_t mask;
    int64_t values[GATHER_SETTINGS];
};

struct gather_frame {
    const gather_sample *samples; /* n consecutive samples, unchanged until release or stop. */
    uint64_t index;               /* Rises by one for every n samples, delivered or not. */
    uint32_t buffer;              /* For the back end's own use. */
};

struct gather_backend {
    void *self;

    /* Fill in the limits and the settings in force. `description` comes zeroed. */
    void (*describe)(void *self, struct gather_description *description);

    /* Called only when stopped, with values inside the ranges described. On failure the old
     * settings should stay. May be NULL. */
    const char *(*tune)(void *self, const struct gather_tuning *tuning);

    /* Begin frames of n samples (1 to largest_frame), counted from `first_frame`. Called only when
     * stopped. `*window` (at least 1) is how many frames the caller wants to hold at once: lower
     * it, to no less than 1, to what leaves enough buffers to receive into. A failed start must
     * leave the back end stopped. */
    const char *(*start)(void *self, uint32_t n, uint64_t first_frame, uint32_t *window);

    /* Hand over the next frame without waiting, or leave frame->samples NULL if none is ready.
     * Not called while `*window` frames are held or while the link is busy, which may be for long.
     * After a failure the caller stops the back end. */
    const char *(*acquire)(void *self, struct gather_frame *frame);

    /* Take a frame back. Frames return in any order. */
    void (*release)(void *self, const struct gather_frame *frame);

    /* End a successful start. Frames still held are void, and are not released one by one. */
    void (*stop)(void *self);

    /* A file descriptor that turns readable when `acquire` is worth calling, or -1. May be NULL.
     * Without one, a waiting caller tries every millisecond. */
    int (*descriptor)(void *self);

    /* Restore the radio and free everything. Called once, when stopped, on every way out of the
     * program, including SIGINT, SIGTERM and SIGHUP. May be NULL. */
    void (*close)(void *self);
};

#endif
