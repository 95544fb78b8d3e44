#include "pluto_tuning.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "pluto_sysfs.h"

#define BIT(setting) (1u << (setting))

/* The synthesizers' steps make a frequency or rate read back up to this far from the request. */
#define ROUNDING (5 * GATHER_MILLI)

/* For the oscillator, the AGC and DC tracking. An estimate. */
static const struct timespec settling = {.tv_nsec = 20 * 1000 * 1000};

static const enum pluto_file files[GATHER_SETTINGS] = {
    [GATHER_CENTER] = PLUTO_CENTER,
    [GATHER_RATE] = PLUTO_RATE,
    [GATHER_BANDWIDTH] = PLUTO_BANDWIDTH,
    [GATHER_GAIN] = PLUTO_GAIN,
};

static int64_t clamp(int64_t value, int64_t low, int64_t high)
{
    return value < low ? low : value > high ? high : value;
}

static int64_t whole(int64_t thousandths)
{
    return (thousandths + (thousandths < 0 ? -GATHER_MILLI : GATHER_MILLI) / 2) / GATHER_MILLI;
}

static const char *read_setting(int setting, struct gather_range *range)
{
    int64_t value, low, high;
    const char *failure = pluto_get(files[setting], &value);
    if (failure || (failure = pluto_get_range(files[setting], &low, &high)))
        return failure;
    *range = (struct gather_range){value * GATHER_MILLI, low * GATHER_MILLI, high * GATHER_MILLI};
    return NULL;
}

const char *pluto_read_tuning(struct pluto_tuning *tuning)
{
    char mode[PLUTO_TEXT];
    if (!pluto_read(PLUTO_GAIN_MODE, mode))
        return pluto_file_failure("read", PLUTO_GAIN_MODE);
    tuning->automatic_gain = strcmp(mode, "manual") != 0;
    const char *failure = NULL;
    for (int setting = 0; !failure && setting < GATHER_SETTINGS; setting++)
        failure = read_setting(setting, &tuning->settings[setting]);
    return failure;
}

/* The range is read anew, because that of the gain follows the band. */
static const char *write_setting(int setting, int64_t value)
{
    int64_t low, high;
    const char *failure = pluto_get_range(files[setting], &low, &high);
    return failure ? failure : pluto_set(files[setting], clamp(whole(value), low, high));
}

static const char *write_settings(const struct gather_tuning *change)
{
    const char *failure = NULL;
    if (change->mask & GATHER_TUNE_AUTO_GAIN)
        failure = pluto_set_text(PLUTO_GAIN_MODE, "slow_attack");
    else if (change->mask & BIT(GATHER_GAIN))
        failure = pluto_set_text(PLUTO_GAIN_MODE, "manual");
    for (int setting = 0; !failure && setting < GATHER_SETTINGS; setting++)
        if (change->mask & BIT(setting))
            failure = write_setting(setting, change->values[setting]);
    nanosleep(&settling, NULL);
    return failure;
}

static struct gather_tuning all_of(const struct pluto_tuning *tuning)
{
    struct gather_tuning all = {.mask = BIT(GATHER_CENTER) | BIT(GATHER_RATE) |
                                        BIT(GATHER_BANDWIDTH)};
    all.mask |= tuning->automatic_gain ? GATHER_TUNE_AUTO_GAIN : BIT(GATHER_GAIN);
    for (int setting = 0; setting < GATHER_SETTINGS; setting++)
        all.values[setting] = tuning->settings[setting].value;
    return all;
}

static const char *apply(struct pluto_tuning *tuning, const struct gather_tuning *change)
{
    struct pluto_tuning found;
    const char *failure = write_settings(change);
    if (failure || (failure = pluto_read_tuning(&found)))
        return failure;
    /* Reporting the rounding would make settings creep, or leave their range, when reapplied. */
    for (int setting = GATHER_CENTER; setting <= GATHER_RATE; setting++) {
        int64_t wanted = change->mask & BIT(setting) ? whole(change->values[setting]) * GATHER_MILLI
                                                     : tuning->settings[setting].value;
        if (llabs(found.settings[setting].value - wanted) <= ROUNDING)
            found.settings[setting].value = wanted;
    }
    *tuning = found;
    return NULL;
}

const char *pluto_tune(struct pluto_tuning *tuning, const struct gather_tuning *change)
{
    static char first_failure[256];
    struct gather_tuning wanted = *change, before = all_of(tuning);
    if (wanted.mask & BIT(GATHER_RATE) && !(wanted.mask & BIT(GATHER_BANDWIDTH))) {
        wanted.mask |= BIT(GATHER_BANDWIDTH);
        wanted.values[GATHER_BANDWIDTH] = wanted.values[GATHER_RATE];
    }
    const char *failure = apply(tuning, &wanted);
    if (!failure)
        return NULL;
    snprintf(first_failure, sizeof first_failure, "%s", failure);
    /* If this fails too, no stream starts until the radio is back at `tuning`. */
    apply(tuning, &before);
    return first_failure;
}

const char *pluto_check_tuning(const struct pluto_tuning *tuning)
{
    for (int setting = GATHER_CENTER; setting <= GATHER_RATE; setting++) {
        int64_t value;
        const char *failure = pluto_get(files[setting], &value);
        if (failure)
            return failure;
        if (llabs(value * GATHER_MILLI - tuning->settings[setting].value) > ROUNDING)
            return "another program has retuned the Pluto: close that program";
    }
    return NULL;
}

const char *pluto_reclaim_tuning(const struct pluto_tuning *tuning)
{
    struct gather_tuning all = all_of(tuning);
    if (!pluto_check_tuning(tuning))
        return NULL;
    const char *failure = write_settings(&all);
    return failure ? failure : pluto_check_tuning(tuning);
}
