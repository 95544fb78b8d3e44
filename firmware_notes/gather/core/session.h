/* The device's side of the protocol. It needs no operating system, heap or clock.
 *
 * The owner moves bytes: into `inbox`, and out of `outbox` after gather_session_work.
 */
#ifndef GATHER_SESSION_H
#define GATHER_SESSION_H

#include "inbox.h"
#include "stream.h"

/* Begins zeroed, as a static does, and is too large for most stacks. */
struct gather_session {
    struct gather_inbox inbox;
    struct gather_outbox outbox;
    struct gather_stream stream;
};

void gather_session_open(struct gather_session *session, const struct gather_backend *backend);

/* Stop the back end and forget the client. */
void gather_session_reset(struct gather_session *session);

/* If the outbox is empty, obey commands until one is answered, or else gather the next piece. */
void gather_session_work(struct gather_session *session);

#endif
