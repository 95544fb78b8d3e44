/* The files through which a Pluto is set up. The program can name no others, and none of them
 * belongs to the device that feeds the transmitter. */
#ifndef GATHER_PLUTO_SYSFS_H
#define GATHER_PLUTO_SYSFS_H

#include <stdbool.h>
#include <stdint.h>

enum pluto_file {
    PLUTO_CENTER,
    PLUTO_RATE,
    PLUTO_BANDWIDTH,
    PLUTO_GAIN,
    PLUTO_GAIN_MODE,
    PLUTO_FIR_ON,
    PLUTO_CALIBRATION,
    PLUTO_TX_LO_OFF,
    PLUTO_LOOPBACK,
    PLUTO_FPGA_RATE,
    PLUTO_BUFFER_ON,
    PLUTO_BUFFER_LENGTH,
    PLUTO_I_ON,
    PLUTO_Q_ON,
    PLUTO_SECOND_I_ON,
    PLUTO_SECOND_Q_ON,
    PLUTO_I_FORMAT,
    PLUTO_Q_FORMAT,
    PLUTO_FILES
};

#define PLUTO_TEXT 128

/* Calls that return text return NULL on success, as in backend.h. */
const char *pluto_find_devices(void);
const char *pluto_device_node(void);

/* These three are safe in a signal handler. They leave errno on failure. */
bool pluto_read(enum pluto_file file, char text[PLUTO_TEXT]);
bool pluto_read_choices(enum pluto_file file, char text[PLUTO_TEXT]);
/* Writes only a value that differs, because a write can set off a calibration. */
bool pluto_ensure(enum pluto_file file, const char *text);

/* Numbers are whole hertz, decibels or samples. */
const char *pluto_get(enum pluto_file file, int64_t *value);
const char *pluto_get_range(enum pluto_file file, int64_t *low, int64_t *high);
const char *pluto_set(enum pluto_file file, int64_t value);
const char *pluto_set_text(enum pluto_file file, const char *text);

/* A sentence on what errno says about `file`. It lasts until the next such sentence. */
const char *pluto_file_failure(const char *verb, enum pluto_file file);

#endif
