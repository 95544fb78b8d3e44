/* The one message that is on its way out. */
#ifndef GATHER_OUTBOX_H
#define GATHER_OUTBOX_H

#include "bytes.h"
#include "protocol.h"
#include "sizes.h"

struct gather_outbox {
    size_t start, end;
    uint8_t bytes[GATHER_ENVELOPE_SIZE + GATHER_LARGEST_ANSWER];
};

void gather_outbox_clear(struct gather_outbox *outbox);

/* The `*size` bytes that remain to be sent. Report how many went with gather_outbox_sent. */
const uint8_t *gather_outbox_pending(const struct gather_outbox *outbox, size_t *size);
void gather_outbox_sent(struct gather_outbox *outbox, size_t size);
bool gather_outbox_is_empty(const struct gather_outbox *outbox);

/* Write a payload into an empty outbox, then seal it into a message. */
struct gather_writer gather_outbox_payload(struct gather_outbox *outbox);
void gather_outbox_seal(struct gather_outbox *outbox, enum gather_type type, uint16_t tag,
                        struct gather_writer payload);

void gather_outbox_error(struct gather_outbox *outbox, uint16_t tag, struct gather_status status);

#endif
