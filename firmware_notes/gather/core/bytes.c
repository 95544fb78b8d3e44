#include "bytes.h"

static uint8_t read_u8(struct gather_reader *reader)
{
    if (reader->left == 0) {
        reader->overrun = true;
        return 0;
    }
    reader->left--;
    return *reader->next++;
}

uint16_t gather_read_u16(struct gather_reader *reader)
{
    uint32_t low = read_u8(reader);
    return (uint16_t)(low | (uint32_t)read_u8(reader) << 8);
}

uint32_t gather_read_u32(struct gather_reader *reader)
{
    uint32_t low = gather_read_u16(reader);
    return low | (uint32_t)gather_read_u16(reader) << 16;
}

uint64_t gather_read_u64(struct gather_reader *reader)
{
    uint64_t low = gather_read_u32(reader);
    return low | (uint64_t)gather_read_u32(reader) << 32;
}

bool gather_read_exactly(const struct gather_reader *reader)
{
    return reader->left == 0 && !reader->overrun;
}

void gather_write_u8(struct gather_writer *writer, uint8_t value)
{
    if (writer->left > 0) {
        writer->left--;
        *writer->next++ = value;
    }
}

void gather_write_u16(struct gather_writer *writer, uint16_t value)
{
    gather_write_u8(writer, (uint8_t)value);
    gather_write_u8(writer, (uint8_t)(value >> 8));
}

void gather_write_u32(struct gather_writer *writer, uint32_t value)
{
    if (writer->left < 4)
        return;
    /* Every sample passes here, so this is spelled for compilers to make one store of it. */
    uint8_t *bytes = writer->next;
    writer->next += 4;
    writer->left -= 4;
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
    bytes[2] = (uint8_t)(value >> 16);
    bytes[3] = (uint8_t)(value >> 24);
}

void gather_write_u64(struct gather_writer *writer, uint64_t value)
{
    gather_write_u32(writer, (uint32_t)value);
    gather_write_u32(writer, (uint32_t)(value >> 32));
}

void gather_write_text(struct gather_writer *writer, const char *text)
{
    for (; *text; text++)
        gather_write_u8(writer, (uint8_t)*text);
}

static const uint32_t *crc_table(void)
{
    static uint32_t table[256];
    if (table[255] == 0) {
        for (uint32_t byte = 0; byte < 256; byte++) {
            uint32_t crc = byte;
            for (int bit = 0; bit < 8; bit++)
                crc = (crc >> 1) ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
            table[byte] = crc;
        }
    }
    return table;
}

uint32_t gather_crc32(const uint8_t *bytes, size_t size)
{
    const uint32_t *table = crc_table();
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++)
        crc = (crc >> 8) ^ table[(crc ^ bytes[i]) & 0xFF];
    return ~crc;
}
