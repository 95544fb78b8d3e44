/* The back end that plays a file of ci16_le samples in a loop. */
#ifndef GATHER_REPLAY_H
#define GATHER_REPLAY_H

#include "backend.h"
#include "options.h"

/* Returns NULL, or what is wrong. There is one replay in a process. */
const char *gather_replay_open(struct gather_backend *backend,
                               const struct gather_options *options);

#endif
