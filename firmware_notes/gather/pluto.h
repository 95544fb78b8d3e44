/* The receiver of the Pluto that this program runs on. */
#ifndef GATHER_PLUTO_H
#define GATHER_PLUTO_H

#include "backend.h"

/* With `piped`, samples come through iio_readdev and not from mapped blocks.
 * With `tx_off`, the transmit oscillator is off until the radio is closed.
 * Returns NULL, or what went wrong, and then the radio is as it was. */
const char *pluto_open(struct gather_backend *backend, bool piped, bool tx_off);

#endif
