/* The clock and the error texts that the parts for Linux and other POSIX systems share. */
#ifndef GATHER_SYSTEM_H
#define GATHER_SYSTEM_H

/* Seconds on a clock that never steps. */
double gather_now(void);

/* Format a failure. The text lasts until the next call. */
const char *gather_explain(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
