#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <termios.h>

#include "link.h"
#include "system.h"

static const struct {
    const char *baud;
    speed_t speed;
} speeds[] = {
    {"9600", B9600},       {"19200", B19200},     {"38400", B38400},
    {"57600", B57600},     {"115200", B115200},   {"230400", B230400},
#ifdef B4000000
    {"460800", B460800},   {"921600", B921600},   {"1000000", B1000000},
    {"2000000", B2000000}, {"3000000", B3000000}, {"4000000", B4000000},
#endif
};

static speed_t speed_of(const char *baud)
{
    for (size_t i = 0; i < sizeof speeds / sizeof *speeds; i++)
        if (strcmp(speeds[i].baud, baud) == 0)
            return speeds[i].speed;
    return B0;
}

/* Eight bits, no parity, no flow control, and no byte with a meaning of its own. */
static int make_raw(int port, speed_t speed)
{
    struct termios mode;
    if (tcgetattr(port, &mode) != 0)
        return -1;
    mode.c_iflag = mode.c_oflag = mode.c_lflag = 0;
    mode.c_cflag = CS8 | CREAD | CLOCAL;
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    cfsetispeed(&mode, speed);
    cfsetospeed(&mode, speed);
    return tcsetattr(port, TCSANOW, &mode);
}

const char *gather_serial_open(struct gather_link *link, const char *path, const char *baud)
{
    speed_t speed = baud ? speed_of(baud) : B115200;
    if (speed == B0)
        return gather_explain("--baud %s is not a standard speed: give one such as 921600", baud);
    int port = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port < 0 || make_raw(port, speed) != 0)
        return gather_explain("cannot use %s as a serial port (%s): check its name and permissions",
                              path, strerror(errno));
    *link = (struct gather_link){.listener = -1, .client = port, .name = path};
    return NULL;
}
