/* The core on a scripted line. Every frame is a heap block of its own, so that AddressSanitizer
 * sees any read outside a frame or after its release, and any frame that is never given back.
 *
 * Standard input holds steps: a u32 size, a u32 count of messages to let out afterwards, and that
 * many bytes. A size of 0 is a silence. Sample i of frame k is 1000 k + i.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/session.h"

#define FAILING_FRAME 666

static struct gather_session session;
static gather_sample *buffers[GATHER_MOST_HELD];
static uint32_t frame_size;
static uint64_t next_frame;
static int64_t center = 150;

static void describe(void *self, struct gather_description *description)
{
    description->largest_frame = 512;
    description->settings[GATHER_CENTER] = (struct gather_range){center, 100, 200};
}

static const char *tune(void *self, const struct gather_tuning *tuning)
{
    assert(frame_size == 0);
    if (tuning->mask & 1u << GATHER_CENTER)
        center = tuning->values[GATHER_CENTER];
    assert(100 <= center && center <= 200);
    return NULL;
}

static const char *start(void *self, uint32_t n, uint64_t first_frame, uint32_t *window)
{
    assert(frame_size == 0 && 1 <= n && n <= 512 && *window >= 1);
    frame_size = n;
    next_frame = first_frame;
    return NULL;
}

static const char *acquire(void *self, struct gather_frame *frame)
{
    if (next_frame == FAILING_FRAME)
        return "the converter has failed";
    uint32_t buffer = 0;
    while (buffers[buffer])
        buffer++;
    buffers[buffer] = malloc(frame_size * sizeof(gather_sample));
    for (uint32_t i = 0; i < frame_size; i++)
        buffers[buffer][i] = (gather_sample)(1000 * next_frame + i);
    *frame = (struct gather_frame){buffers[buffer], next_frame++, buffer};
    return NULL;
}

static void release(void *self, const struct gather_frame *frame)
{
    assert(buffers[frame->buffer] == frame->samples);
    free(buffers[frame->buffer]);
    buffers[frame->buffer] = NULL;
}

static void stop(void *self)
{
    assert(frame_size > 0);
    frame_size = 0;
    for (uint32_t i = 0; i < GATHER_MOST_HELD; i++)
        release(self, &(struct gather_frame){buffers[i], 0, i});
}

static void let_out(uint32_t messages)
{
    for (size_t size = 1; messages > 0 && size > 0; messages--) {
        gather_session_work(&session);
        const uint8_t *bytes = gather_outbox_pending(&session.outbox, &size);
        gather_outbox_sent(&session.outbox, fwrite(bytes, 1, size, stdout));
    }
}

static void take_in(size_t size)
{
    if (size == 0)
        gather_inbox_silence(&session.inbox);
    while (size > 0 && !feof(stdin)) {
        size_t room;
        uint8_t *space = gather_inbox_space(&session.inbox, &room);
        size_t taken = fread(space, 1, size < room ? size : room, stdin);
        gather_inbox_received(&session.inbox, taken);
        size -= taken;
        if (room == 0)
            let_out(1);
    }
}

int main(void)
{
    static const struct gather_backend backend = {
        .describe = describe,
        .tune = tune,
        .start = start,
        .acquire = acquire,
        .release = release,
        .stop = stop,
    };
    gather_session_open(&session, &backend);
    for (uint32_t step[2]; fread(step, sizeof step, 1, stdin) == 1;) {
        take_in(step[0]);
        let_out(step[1]);
    }
    gather_session_reset(&session);
    return 0;
}
