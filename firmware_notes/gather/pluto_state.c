#include "pluto_state.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pluto_sysfs.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* The lowest rates need the FIR filter and the highest may forbid it. This one suits both. */
#define RATE_FOR_SWITCHING_FIR "3000000"

/* In the order of restoring: each may disturb those after it, and the transmitter comes last. */
static const enum pluto_file kept[] = {
    PLUTO_BUFFER_LENGTH, PLUTO_I_ON,      PLUTO_Q_ON,      PLUTO_SECOND_I_ON, PLUTO_SECOND_Q_ON,
    PLUTO_FIR_ON,        PLUTO_RATE,      PLUTO_BANDWIDTH, PLUTO_CENTER,      PLUTO_GAIN_MODE,
    PLUTO_GAIN,          PLUTO_FPGA_RATE, PLUTO_LOOPBACK,  PLUTO_CALIBRATION, PLUTO_TX_LO_OFF,
};

static char earlier[PLUTO_FILES][PLUTO_TEXT]; /* Empty for what is absent or left alone. */
static bool fpga_filter_was_on;
static volatile sig_atomic_t taken;

static bool switch_fir(const char *wanted)
{
    char now[PLUTO_TEXT];
    if (pluto_read(PLUTO_FIR_ON, now) && strcmp(now, wanted) == 0)
        return true;
    return pluto_ensure(PLUTO_RATE, RATE_FOR_SWITCHING_FIR) && pluto_ensure(PLUTO_FIR_ON, wanted);
}

/* The FPGA can divide the rate by 8, while the transceiver goes on reporting the full one. */
static bool switch_fpga_filter(bool on)
{
    char choices[PLUTO_TEXT];
    if (!pluto_read_choices(PLUTO_FPGA_RATE, choices))
        return true;
    char *rest, *full = strtok_r(choices, " ", &rest), *divided = strtok_r(NULL, " ", &rest);
    return !divided || pluto_ensure(PLUTO_FPGA_RATE, on ? divided : full);
}

static bool put_back(enum pluto_file file)
{
    if (!earlier[file][0])
        return true;
    if (file == PLUTO_FIR_ON)
        return switch_fir(earlier[file]);
    if (file == PLUTO_FPGA_RATE)
        return switch_fpga_filter(fpga_filter_was_on);
    return pluto_ensure(file, earlier[file]);
}

void pluto_restore(void)
{
    static const char warning[] = "sfft-gather: the Pluto refused some of its earlier settings: "
                                  "restart it to get its defaults\n";
    if (!taken)
        return;
    bool complete = pluto_ensure(PLUTO_BUFFER_ON, "0");
    for (size_t i = 0; i < COUNT(kept); i++)
        complete &= put_back(kept[i]);
    taken = false;
    if (!complete && write(STDERR_FILENO, warning, sizeof warning - 1) < 0)
        return; /* Nobody is left to tell. */
}

static void restore_and_die(int number)
{
    pluto_restore();
    signal(number, SIG_DFL);
    raise(number);
}

static void catch_fatal_signals(void)
{
    static const int fatal[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGILL,  SIGABRT, SIGBUS,  SIGFPE,
                                SIGUSR1, SIGSEGV, SIGUSR2, SIGPIPE, SIGALRM, SIGTERM, SIGXCPU};
    struct sigaction ours = {.sa_handler = restore_and_die}, present;
    sigfillset(&ours.sa_mask);
    for (size_t i = 0; i < COUNT(fatal); i++)
        if (sigaction(fatal[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            sigaction(fatal[i], &ours, NULL);
}

static const char *remember(void)
{
    for (size_t i = 0; i < COUNT(kept); i++)
        if (!pluto_read(kept[i], earlier[kept[i]]) && errno != ENOENT)
            return pluto_file_failure("read", kept[i]);
    /* The gain reads as "40.000000 dB", and can be written only in manual mode. */
    char *gain = earlier[PLUTO_GAIN];
    gain[strcmp(earlier[PLUTO_GAIN_MODE], "manual") == 0 ? strcspn(gain, " ") : 0] = '\0';
    fpga_filter_was_on = atoll(earlier[PLUTO_FPGA_RATE]) < atoll(earlier[PLUTO_RATE]) / 2;
    return NULL;
}

/* A write can succeed and change nothing. The calibration mode is followed by a phase. */
static const char *confirm(enum pluto_file file, const char *text)
{
    char now[PLUTO_TEXT];
    const char *failure = pluto_set_text(file, text);
    if (failure)
        return failure;
    if (!pluto_read(file, now))
        return pluto_file_failure("read", file);
    now[strcspn(now, " ")] = '\0';
    errno = EIO;
    return strcmp(now, text) == 0 ? NULL : pluto_file_failure("confirm", file);
}

static const char *set_if_present(enum pluto_file file, const char *text)
{
    return earlier[file][0] ? confirm(file, text) : NULL;
}

static const char *silence_transmitter(void)
{
    char modes[PLUTO_TEXT];
    /* The idle oscillator leaks into the receiver. */
    const char *failure = set_if_present(PLUTO_TX_LO_OFF, "1");
    /* In other modes, each new rate or bandwidth calibrates the transmitter with a test tone. */
    if (!failure && pluto_read_choices(PLUTO_CALIBRATION, modes) && strstr(modes, "manual_tx_quad"))
        failure = confirm(PLUTO_CALIBRATION, "manual_tx_quad");
    return failure;
}

static const char *choose_first_receiver(void)
{
    /* A program that was killed leaves the buffer on, which locks the channels. */
    const char *failure = pluto_set_text(PLUTO_BUFFER_ON, "0");
    for (enum pluto_file file = PLUTO_SECOND_I_ON; !failure && file <= PLUTO_SECOND_Q_ON; file++)
        failure = set_if_present(file, "0");
    for (enum pluto_file file = PLUTO_I_ON; !failure && file <= PLUTO_Q_ON; file++)
        failure = pluto_set_text(file, "1");
    return failure;
}

const char *pluto_clear_signal_path(void)
{
    const char *failure = silence_transmitter();
    if (failure || (failure = set_if_present(PLUTO_LOOPBACK, "0")) ||
        (failure = choose_first_receiver()))
        return failure;
    /* A filter that is left over was made for some other rate. */
    if (earlier[PLUTO_FIR_ON][0] && !switch_fir("0"))
        return pluto_file_failure("set", PLUTO_FIR_ON);
    return switch_fpga_filter(false) ? NULL : pluto_file_failure("set", PLUTO_FPGA_RATE);
}

const char *pluto_take_over(bool tx_off)
{
    const char *failure = remember();
    if (failure)
        return failure;
    /* Another program may be transmitting, and nothing that can be read tells. */
    if (!tx_off)
        earlier[PLUTO_TX_LO_OFF][0] = '\0';
    catch_fatal_signals();
    taken = true;
    return pluto_clear_signal_path();
}
