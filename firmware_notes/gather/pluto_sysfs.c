#include "pluto_sysfs.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "system.h"

#define DEVICE_FOLDER "/sys/bus/iio/devices/iio:device%d/"
#define MOST_DEVICES 64
#define PATH_BYTES 160

enum folder { TRANSCEIVER, TRANSCEIVER_DEBUG, CONVERTER, FOLDERS };

static const struct {
    enum folder folder;
    const char *name;
} files[PLUTO_FILES] = {
    [PLUTO_CENTER] = {TRANSCEIVER, "out_altvoltage0_RX_LO_frequency"},
    [PLUTO_RATE] = {TRANSCEIVER, "in_voltage_sampling_frequency"},
    [PLUTO_BANDWIDTH] = {TRANSCEIVER, "in_voltage_rf_bandwidth"},
    [PLUTO_GAIN] = {TRANSCEIVER, "in_voltage0_hardwaregain"},
    [PLUTO_GAIN_MODE] = {TRANSCEIVER, "in_voltage0_gain_control_mode"},
    [PLUTO_FIR_ON] = {TRANSCEIVER, "in_out_voltage_filter_fir_en"},
    [PLUTO_CALIBRATION] = {TRANSCEIVER, "calib_mode"},
    [PLUTO_TX_LO_OFF] = {TRANSCEIVER, "out_altvoltage1_TX_LO_powerdown"},
    [PLUTO_LOOPBACK] = {TRANSCEIVER_DEBUG, "loopback"},
    [PLUTO_FPGA_RATE] = {CONVERTER, "in_voltage_sampling_frequency"},
    [PLUTO_BUFFER_ON] = {CONVERTER, "buffer/enable"},
    [PLUTO_BUFFER_LENGTH] = {CONVERTER, "buffer/length"},
    [PLUTO_I_ON] = {CONVERTER, "scan_elements/in_voltage0_en"},
    [PLUTO_Q_ON] = {CONVERTER, "scan_elements/in_voltage1_en"},
    [PLUTO_SECOND_I_ON] = {CONVERTER, "scan_elements/in_voltage2_en"},
    [PLUTO_SECOND_Q_ON] = {CONVERTER, "scan_elements/in_voltage3_en"},
    [PLUTO_I_FORMAT] = {CONVERTER, "scan_elements/in_voltage0_type"},
    [PLUTO_Q_FORMAT] = {CONVERTER, "scan_elements/in_voltage1_type"},
};

static char folders[FOLDERS][64];
static char node[32];

static int open_file(enum pluto_file file, const char *suffix, int flags)
{
    char path[PATH_BYTES];
    strcpy(path, folders[files[file].folder]);
    strcat(path, files[file].name);
    strcat(path, suffix);
    return open(path, flags | O_CLOEXEC);
}

static bool read_and_close(int descriptor, char text[PLUTO_TEXT])
{
    text[0] = '\0';
    if (descriptor < 0)
        return false;
    ssize_t length = read(descriptor, text, PLUTO_TEXT - 1);
    int cause = errno;
    close(descriptor);
    errno = cause;
    text[length < 0 ? 0 : length] = '\0';
    text[strcspn(text, "\n")] = '\0';
    return length >= 0;
}

/* The numbers differ between firmware releases. */
static int number_of(const char *name)
{
    for (int number = 0; number < MOST_DEVICES; number++) {
        char path[PATH_BYTES], text[PLUTO_TEXT];
        snprintf(path, sizeof path, DEVICE_FOLDER "name", number);
        if (read_and_close(open(path, O_RDONLY | O_CLOEXEC), text) && strcmp(text, name) == 0)
            return number;
    }
    return -1;
}

const char *pluto_find_devices(void)
{
    int transceiver = number_of("ad9361-phy"), converter = number_of("cf-ad9361-lpc");
    if (transceiver < 0 || converter < 0)
        return "this is not a Pluto, as it lacks the IIO device ad9361-phy or cf-ad9361-lpc: "
               "run the program on the radio, or give --input";
    snprintf(folders[TRANSCEIVER], sizeof *folders, DEVICE_FOLDER, transceiver);
    snprintf(folders[TRANSCEIVER_DEBUG], sizeof *folders, "/sys/kernel/debug/iio/iio:device%d/",
             transceiver);
    snprintf(folders[CONVERTER], sizeof *folders, DEVICE_FOLDER, converter);
    snprintf(node, sizeof node, "/dev/iio:device%d", converter);
    return NULL;
}

const char *pluto_device_node(void)
{
    return node;
}

bool pluto_read(enum pluto_file file, char text[PLUTO_TEXT])
{
    return read_and_close(open_file(file, "", O_RDONLY), text);
}

bool pluto_read_choices(enum pluto_file file, char text[PLUTO_TEXT])
{
    return read_and_close(open_file(file, "_available", O_RDONLY), text);
}

bool pluto_ensure(enum pluto_file file, const char *text)
{
    char now[PLUTO_TEXT];
    if (pluto_read(file, now) && strcmp(now, text) == 0)
        return true;
    int descriptor = open_file(file, "", O_WRONLY);
    if (descriptor < 0)
        return false;
    ssize_t written;
    do
        written = write(descriptor, text, strlen(text));
    while (written < 0 && errno == EINTR);
    int cause = errno;
    close(descriptor);
    errno = cause;
    return written >= 0;
}

const char *pluto_file_failure(const char *verb, enum pluto_file file)
{
    const char *remedy = errno == EINVAL   ? "try another value"
                         : errno == EACCES ? "run the program as root"
                                           : "restart the radio, with its stock firmware";
    return gather_explain("cannot %s the Pluto's %s (%s): %s", verb, files[file].name,
                          strerror(errno), remedy);
}

const char *pluto_get(enum pluto_file file, int64_t *value)
{
    char text[PLUTO_TEXT];
    if (pluto_read(file, text)) {
        if (sscanf(text, "%" SCNd64, value) == 1)
            return NULL;
        errno = EBADMSG;
    }
    return pluto_file_failure("read", file);
}

const char *pluto_get_range(enum pluto_file file, int64_t *low, int64_t *high)
{
    char text[PLUTO_TEXT];
    if (pluto_read_choices(file, text)) {
        if (sscanf(text, "[%" SCNd64 " %*s %" SCNd64, low, high) == 2)
            return NULL;
        errno = EBADMSG;
    }
    return pluto_file_failure("read the range of", file);
}

const char *pluto_set_text(enum pluto_file file, const char *text)
{
    return pluto_ensure(file, text) ? NULL : pluto_file_failure("set", file);
}

const char *pluto_set(enum pluto_file file, int64_t value)
{
    char text[PLUTO_TEXT];
    snprintf(text, sizeof text, "%" PRId64, value);
    return pluto_set_text(file, text);
}
