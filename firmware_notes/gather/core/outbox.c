#include "outbox.h"

void gather_outbox_clear(struct gather_outbox *outbox)
{
    outbox->start = outbox->end = 0;
}

const uint8_t *gather_outbox_pending(const struct gather_outbox *outbox, size_t *size)
{
    *size = outbox->end - outbox->start;
    return outbox->bytes + outbox->start;
}

void gather_outbox_sent(struct gather_outbox *outbox, size_t size)
{
    outbox->start += size;
}

bool gather_outbox_is_empty(const struct gather_outbox *outbox)
{
    return outbox->start == outbox->end;
}

struct gather_writer gather_outbox_payload(struct gather_outbox *outbox)
{
    return (struct gather_writer){outbox->bytes + GATHER_HEADER_SIZE, GATHER_LARGEST_ANSWER};
}

static void append_crc(uint8_t *bytes, size_t size)
{
    struct gather_writer crc = {bytes + size, GATHER_CRC_SIZE};
    gather_write_u32(&crc, gather_crc32(bytes, size));
}

void gather_outbox_seal(struct gather_outbox *outbox, enum gather_type type, uint16_t tag,
                        struct gather_writer payload)
{
    size_t length = GATHER_LARGEST_ANSWER - payload.left;
    struct gather_writer header = {outbox->bytes, GATHER_HEADER_SIZE};
    gather_write_u32(&header, GATHER_MAGIC);
    gather_write_u8(&header, GATHER_VERSION);
    gather_write_u8(&header, (uint8_t)type);
    gather_write_u16(&header, tag);
    gather_write_u32(&header, (uint32_t)length);
    append_crc(outbox->bytes, GATHER_HEADER_SIZE - GATHER_CRC_SIZE);
    append_crc(outbox->bytes + GATHER_HEADER_SIZE, length);
    outbox->start = 0;
    outbox->end = GATHER_ENVELOPE_SIZE + length;
}

void gather_outbox_error(struct gather_outbox *outbox, uint16_t tag, struct gather_status status)
{
    struct gather_writer payload = gather_outbox_payload(outbox);
    gather_write_u16(&payload, (uint16_t)status.code);
    gather_write_text(&payload, status.text);
    gather_outbox_seal(outbox, GATHER_ERROR, tag, payload);
}
