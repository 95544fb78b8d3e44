/* Little-endian fields, read and written within bounds, and their checksum. */
#ifndef GATHER_BYTES_H
#define GATHER_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Reading past the end yields zeros and sets `overrun`, so a parser checks once, at its end. */
struct gather_reader {
    const uint8_t *next;
    size_t left;
    bool overrun;
};

/* What does not fit is left out. */
struct gather_writer {
    uint8_t *next;
    size_t left;
};

uint16_t gather_read_u16(struct gather_reader *reader);
uint32_t gather_read_u32(struct gather_reader *reader);
uint64_t gather_read_u64(struct gather_reader *reader);

/* Whether every byte was read, and no more. */
bool gather_read_exactly(const struct gather_reader *reader);

void gather_write_u8(struct gather_writer *writer, uint8_t value);
void gather_write_u16(struct gather_writer *writer, uint16_t value);
void gather_write_u32(struct gather_writer *writer, uint32_t value);
void gather_write_u64(struct gather_writer *writer, uint64_t value);
void gather_write_text(struct gather_writer *writer, const char *text);

/* The CRC-32 of zlib and Ethernet. */
uint32_t gather_crc32(const uint8_t *bytes, size_t size);

#endif
