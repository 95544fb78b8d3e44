#include "request.h"

static struct gather_status read_stage(struct gather_reader *payload, uint32_t n,
                                       struct gather_stage *stage, uint32_t *shifts)
{
    stage->buckets = gather_read_u32(payload);
    stage->shift_count = gather_read_u32(payload);
    if (payload->overrun || stage->shift_count > payload->left / 4)
        return GATHER_WRONG_LENGTH;
    if (stage->buckets == 0 || n % stage->buckets != 0 || stage->shift_count == 0)
        return GATHER_FAILURE(GATHER_MALFORMED,
                              "a stage needs a shift and a bucket count that divides n");
    if (stage->shift_count > GATHER_MOST_SHIFTS - stage->first_shift)
        return GATHER_FAILURE(GATHER_LIMIT, "the request has too many shifts: lower the budget");

    for (uint32_t i = 0; i < stage->shift_count; i++) {
        uint32_t shift = gather_read_u32(payload);
        if (shift >= n)
            return GATHER_FAILURE(GATHER_MALFORMED, "a shift must be less than n");
        if (shifts)
            shifts[stage->first_shift + i] = shift;
    }
    return GATHER_SUCCESS;
}

/* `shifts` is NULL when they are only to be checked. */
static struct gather_status read_request(struct gather_reader *payload,
                                         struct gather_layout *layout, uint32_t *shifts)
{
    layout->n = gather_read_u32(payload);
    layout->stage_count = gather_read_u32(payload);
    layout->total = 0;
    if (layout->n == 0 || layout->stage_count == 0)
        return GATHER_FAILURE(GATHER_MALFORMED, "a request needs a frame size and a stage");
    if (layout->stage_count > GATHER_MOST_STAGES)
        return GATHER_FAILURE(GATHER_LIMIT, "the request has too many stages: ask for fewer");

    uint32_t shifts_read = 0;
    for (uint32_t i = 0; i < layout->stage_count; i++) {
        struct gather_stage *stage = &layout->stages[i];
        stage->first_shift = shifts_read;
        struct gather_status status = read_stage(payload, layout->n, stage, shifts);
        if (status.code != GATHER_OK)
            return status;
        if (stage->shift_count > (GATHER_LARGEST_CAPTURE - layout->total) / stage->buckets)
            return GATHER_FAILURE(GATHER_LIMIT, "the request has too many samples: ask for fewer");
        layout->total += stage->buckets * stage->shift_count;
        shifts_read += stage->shift_count;
    }
    return gather_read_exactly(payload) ? GATHER_SUCCESS : GATHER_WRONG_LENGTH;
}

struct gather_status gather_request_check(struct gather_reader payload,
                                          struct gather_layout *layout)
{
    return read_request(&payload, layout, NULL);
}

void gather_request_load(struct gather_request *request, struct gather_reader payload)
{
    read_request(&payload, &request->layout, request->shifts);
}

static void gather_stage(const struct gather_request *request, const struct gather_stage *stage,
                         const gather_sample *frame, uint32_t offset, uint32_t count,
                         struct gather_writer *out)
{
    const uint32_t *shifts = request->shifts + stage->first_shift;
    uint32_t n = request->layout.n, stride = n / stage->buckets;
    /* No division in the loop: a Cortex-A9 has no instruction for it. */
    uint32_t base = offset / stage->shift_count * stride, column = offset % stage->shift_count;
    for (; count > 0; count--) {
        uint32_t shift = shifts[column];
        gather_write_u32(out, frame[base >= shift ? base - shift : base + (n - shift)]);
        if (++column == stage->shift_count) {
            column = 0;
            base += stride;
        }
    }
}

void gather_samples(const struct gather_request *request, const gather_sample *frame,
                    uint32_t offset, uint32_t count, struct gather_writer *out)
{
    for (uint32_t i = 0; i < request->layout.stage_count && count > 0; i++) {
        const struct gather_stage *stage = &request->layout.stages[i];
        uint32_t size = stage->buckets * stage->shift_count;
        if (offset >= size) {
            offset -= size;
            continue;
        }
        uint32_t taken = count < size - offset ? count : size - offset;
        gather_stage(request, stage, frame, offset, taken, out);
        count -= taken;
        offset = 0;
    }
}
