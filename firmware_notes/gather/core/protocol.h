/* The numbers of protocol.md. */
#ifndef GATHER_PROTOCOL_H
#define GATHER_PROTOCOL_H

#include <stdint.h>

#define GATHER_MAGIC UINT32_C(0x474653A5)
#define GATHER_VERSION 1u
#define GATHER_HEADER_SIZE 16u
#define GATHER_CRC_SIZE 4u
#define GATHER_ENVELOPE_SIZE (GATHER_HEADER_SIZE + GATHER_CRC_SIZE)
#define GATHER_SILENCE_SECONDS 0.5

enum gather_type {
    GATHER_HELLO = 0x01,
    GATHER_TUNE,
    GATHER_STREAM,
    GATHER_FETCH,
    GATHER_RELEASE,
    GATHER_INFO = 0x81,
    GATHER_STARTED,
    GATHER_SAMPLES,
    GATHER_ERROR = 0xFF
};

enum gather_code {
    GATHER_OK,
    GATHER_WRONG_VERSION,
    GATHER_MALFORMED,
    GATHER_LIMIT,
    GATHER_GONE,
    GATHER_BUSY,
    GATHER_DEVICE,
    GATHER_REPLACED
};

/* How a command went. Unless the code is GATHER_OK, it becomes an ERROR message. */
struct gather_status {
    enum gather_code code;
    const char *text;
};

#define GATHER_SUCCESS ((struct gather_status){GATHER_OK, ""})
#define GATHER_FAILURE(code, text) ((struct gather_status){code, text})
#define GATHER_WRONG_LENGTH \
    GATHER_FAILURE(GATHER_MALFORMED, "the payload's length does not suit its fields")

#endif
