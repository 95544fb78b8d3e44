/* Making a Pluto a quiet receiver, and putting back what it was before. */
#ifndef GATHER_PLUTO_STATE_H
#define GATHER_PLUTO_STATE_H

#include <stdbool.h>

/* Remember the settings, then change them. Call `pluto_restore` even if this fails. From here on,
 * a signal that would end the program without a handler restores the radio first. */
const char *pluto_take_over(bool tx_off);

/* Undo whatever would falsify the samples. Another program may have set it at any time. */
const char *pluto_clear_signal_path(void);

/* Put back all that the radio accepts, and say so if it refuses. Safe in a signal handler. */
void pluto_restore(void);

#endif
