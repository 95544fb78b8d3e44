/* A stand-in for a Pluto's kernel, linked in place of the Pluto back end's system calls.
 *
 * It shares no header with the back end. Its files lie under $PLUTO_ROOT, where a file in faults/
 * switches a fault on, and `log` lists every write and device call. */
#include <stdbool.h>

#define PHY "/sys/bus/iio/devices/iio:device1/"
#define ADC "/sys/bus/iio/devices/iio:device4/"
#define RATE "in_voltage_sampling_frequency"
#define CENTER "out_altvoltage0_RX_LO_frequency"

const char *rooted(const char *path);
long long number_in(const char *path);
long long fault(const char *name); /* The number in its file, or 0. */
void note(const char *format, ...);
int refuse(int cause);

int open_device(int flags);
void switch_buffer(bool on);
