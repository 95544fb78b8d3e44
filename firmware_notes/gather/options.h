/* The command line. */
#ifndef GATHER_OPTIONS_H
#define GATHER_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

#define GATHER_MOST_ALLOWED 16u

/* What was not given is NULL or false. */
struct gather_options {
    const char *input, *rate, *frequency;
    const char *listen, *serial, *baud;
    const char *allowed[GATHER_MOST_ALLOWED + 1]; /* The last shows that there were too many. */
    bool unpaced, iio_readdev, tx_off, help;
};

extern const char gather_usage[];

/* These return NULL, or what is wrong. */
const char *gather_options_parse(struct gather_options *options, int count, char **arguments);
const char *gather_parse_hertz(const char *flag, const char *text, double lowest,
                               int64_t *millihertz);

#endif
