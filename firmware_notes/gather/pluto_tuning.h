/* A Pluto's frequency, rate, bandwidth and gain. */
#ifndef GATHER_PLUTO_TUNING_H
#define GATHER_PLUTO_TUNING_H

#include "backend.h"

struct pluto_tuning {
    struct gather_range settings[GATHER_SETTINGS]; /* What clients are told. */
    bool automatic_gain;
};

const char *pluto_read_tuning(struct pluto_tuning *tuning);

/* A new rate takes the bandwidth with it, unless `change` names one. */
const char *pluto_tune(struct pluto_tuning *tuning, const struct gather_tuning *change);

/* Fails if the radio has left the frequency or rate in `tuning`: its IIO server lets any other
 * program retune it, which would put signals at wrong frequencies. */
const char *pluto_check_tuning(const struct pluto_tuning *tuning);

/* Bring the radio back to `tuning`, if another program has moved it. */
const char *pluto_reclaim_tuning(const struct pluto_tuning *tuning);

#endif
