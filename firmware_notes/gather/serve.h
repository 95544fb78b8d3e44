/* The loop that moves bytes between a link and a session. */
#ifndef GATHER_SERVE_H
#define GATHER_SERVE_H

#include <signal.h>

#include "backend.h"
#include "link.h"

/* Serve until `*ending` is set, and leave the back end stopped. Returns NULL, or what failed. */
const char *gather_serve(struct gather_link *link, const struct gather_backend *backend,
                         const volatile sig_atomic_t *ending);

#endif
