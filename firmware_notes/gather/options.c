#include "options.h"

#include <stdlib.h>
#include <string.h>

#include "backend.h"
#include "system.h"

#define HIGHEST_HERTZ 1e12

const char gather_usage[] =
    "Usage: sfft-gather [options]\n"
    "Sends only the samples that sfft-sdr asks for. It cannot transmit.\n"
    "\n"
    "Samples come from the Pluto that this runs on, unless --input is given:\n"
    "  --iio-readdev       read the Pluto through iio_readdev, which is slower\n"
    "  --tx-off            turn its transmit oscillator off, which leaks into the receiver\n"
    "  --input FILE        replay ci16_le samples in a loop\n"
    "  --rate HZ           their sample rate, such as 61.44e6\n"
    "  --frequency HZ      their centre frequency (default 0)\n"
    "  --unpaced           replay as fast as client and link allow, and skip no frame\n"
    "\n"
    "Link:\n"
    "  --listen HOST:PORT  serve TCP on an IPv4 address (default 127.0.0.1:30432);\n"
    "                      whoever reaches it can listen and retune\n"
    "  --allow ADDRESS     serve only this IPv4 address, or a network such as 192.168.2.0/24;\n"
    "                      may be repeated\n"
    "  --serial PORT       serve a serial port instead\n"
    "  --baud RATE         its speed (default 115200)\n";

struct flag {
    const char *name;
    const char **value; /* For a flag that takes one, */
    bool *given;        /* and for one that does not. */
};

static struct flag find_flag(struct gather_options *options, const char *name, size_t length)
{
    size_t allowed = 0;
    while (allowed < GATHER_MOST_ALLOWED && options->allowed[allowed])
        allowed++;
    const struct flag flags[] = {
        {"--input", &options->input, NULL},
        {"--rate", &options->rate, NULL},
        {"--frequency", &options->frequency, NULL},
        {"--unpaced", NULL, &options->unpaced},
        {"--iio-readdev", NULL, &options->iio_readdev},
        {"--tx-off", NULL, &options->tx_off},
        {"--listen", &options->listen, NULL},
        {"--allow", &options->allowed[allowed], NULL},
        {"--serial", &options->serial, NULL},
        {"--baud", &options->baud, NULL},
        {"--help", NULL, &options->help},
        {"-h", NULL, &options->help},
    };
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++)
        if (strlen(flags[i].name) == length && strncmp(flags[i].name, name, length) == 0)
            return flags[i];
    return (struct flag){NULL, NULL, NULL};
}

static const char *check_together(const struct gather_options *options)
{
    if (options->listen && options->serial)
        return "--listen and --serial exclude each other: give one";
    if (options->allowed[0] && options->serial)
        return "--allow is for TCP: leave it out with --serial";
    if (options->allowed[GATHER_MOST_ALLOWED])
        return gather_explain("--allow may be given at most %u times: name a network, such as "
                              "192.168.2.0/24", GATHER_MOST_ALLOWED);
    if (options->baud && !options->serial)
        return "--baud is for a serial port: add --serial PORT";
    if (options->unpaced && !options->input)
        return "--unpaced is for a replay: add --input FILE";
    if ((options->rate || options->frequency) && !options->input)
        return "--rate and --frequency describe --input FILE: a Pluto is tuned by its client";
    if (options->iio_readdev && options->input)
        return "--iio-readdev and --input exclude each other: give one";
    return NULL;
}

const char *gather_options_parse(struct gather_options *options, int count, char **arguments)
{
    for (int i = 1; i < count; i++) {
        const char *word = arguments[i];
        size_t length = strcspn(word, "=");
        struct flag flag = find_flag(options, word, length);
        if (flag.given && !word[length])
            *flag.given = true;
        else if (!flag.value)
            return gather_explain("there is no option %s: see --help", word);
        else if (word[length])
            *flag.value = word + length + 1;
        else if (i + 1 < count)
            *flag.value = arguments[++i];
        else
            return gather_explain("%s needs a value: see --help", word);
    }
    return check_together(options);
}

const char *gather_parse_hertz(const char *flag, const char *text, double lowest,
                               int64_t *millihertz)
{
    char *end;
    double hertz = strtod(text, &end);
    if (end == text || *end || !(hertz >= lowest && hertz <= HIGHEST_HERTZ))
        return gather_explain("%s %s is impossible: give hertz from %g to %g, such as 2.4e6", flag,
                              text, lowest, HIGHEST_HERTZ);
    *millihertz = (int64_t)(hertz * GATHER_MILLI + 0.5);
    return NULL;
}
