/* The command line. */
#ifndef GATHER_OPTIONS_H
#define GATHER_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

/* What was not given is NULL or false. */
struct gather_options {
    const char *input, *rate, *frequency;
    const char *listen, *serial, *baud;
    bool unpaced, iio_readdev, help;
};

extern const char gather_usage[];

/* These return NULL, or what is wrong. */
const char *gather_options_parse(struct gather_options *options, int count, char **arguments);
const char *gather_parse_hertz(const char *flag, const char *text, double lowest,
                               int64_t *millihertz);

#endif
