/* Which samples of a frame are wanted, and the gathering of them. */
#ifndef GATHER_REQUEST_H
#define GATHER_REQUEST_H

#include "../backend.h"
#include "bytes.h"
#include "protocol.h"
#include "sizes.h"

/* The samples x[(j * n / buckets - t) mod n], by j and then by shift t. */
struct gather_stage {
    uint32_t buckets, first_shift, shift_count;
};

/* All of a request but its shifts: small enough to check on the stack. */
struct gather_layout {
    uint32_t n, total, stage_count;
    struct gather_stage stages[GATHER_MOST_STAGES];
};

struct gather_request {
    struct gather_layout layout;
    uint32_t shifts[GATHER_MOST_SHIFTS];
};

/* Check the request that fills `payload`, so that a bad one overwrites nothing. */
struct gather_status gather_request_check(struct gather_reader payload,
                                          struct gather_layout *layout);

/* Keep a request that has passed the check. */
void gather_request_load(struct gather_request *request, struct gather_reader payload);

/* Write `count` samples of the capture, from `offset` on. No other sample of `frame` is read. */
void gather_samples(const struct gather_request *request, const gather_sample *frame,
                    uint32_t offset, uint32_t count, struct gather_writer *out);

#endif
