#include "session.h"

#define FIRST_FRAME_LIMIT (UINT64_C(1) << 48)

static struct gather_description describe(const struct gather_session *session)
{
    struct gather_description device = {.name = ""};
    session->stream.backend->describe(session->stream.backend->self, &device);
    if (device.largest_frame > GATHER_LARGEST_FRAME)
        device.largest_frame = GATHER_LARGEST_FRAME;
    return device;
}

static struct gather_status send_info(struct gather_session *session, uint16_t tag)
{
    struct gather_description device = describe(session);
    struct gather_writer info = gather_outbox_payload(&session->outbox);
    gather_write_u32(&info, device.flags);
    gather_write_u32(&info, device.full_scale);
    gather_write_u16(&info, (uint16_t)device.rail_low);
    gather_write_u16(&info, (uint16_t)device.rail_high);
    gather_write_u32(&info, device.largest_frame);
    gather_write_u32(&info, GATHER_LARGEST_COMMAND);
    gather_write_u32(&info, GATHER_MOST_SHIFTS);
    gather_write_u16(&info, GATHER_MOST_STAGES);
    gather_write_u16(&info, GATHER_MOST_HELD);
    gather_write_u32(&info, GATHER_MOST_FETCHES);
    gather_write_u64(&info, device.length);
    for (unsigned i = 0; i < GATHER_SETTINGS; i++) {
        gather_write_u64(&info, (uint64_t)device.settings[i].value);
        gather_write_u64(&info, (uint64_t)device.settings[i].low);
        gather_write_u64(&info, (uint64_t)device.settings[i].high);
    }
    gather_write_text(&info, device.name);
    gather_outbox_seal(&session->outbox, GATHER_INFO, tag, info);
    return GATHER_SUCCESS;
}

static struct gather_status hello(struct gather_session *session, struct gather_message *command)
{
    if (!gather_read_exactly(&command->payload))
        return GATHER_WRONG_LENGTH;
    gather_stream_stop(&session->stream);
    return send_info(session, command->tag);
}

static struct gather_status check_tuning(const struct gather_session *session,
                                         const struct gather_tuning *tuning)
{
    struct gather_description device = describe(session);
    bool automatic = tuning->mask & GATHER_TUNE_AUTO_GAIN;
    if (tuning->mask >= GATHER_TUNE_AUTO_GAIN << 1 ||
        (automatic && (tuning->mask & 1u << GATHER_GAIN)))
        return GATHER_FAILURE(GATHER_MALFORMED, "the mask has unknown or contradictory bits");
    if (!session->stream.backend->tune)
        return GATHER_FAILURE(GATHER_LIMIT,
                              "this device cannot be tuned: start it with other settings");
    if (automatic && !(device.flags & GATHER_HAS_AUTO_GAIN))
        return GATHER_FAILURE(GATHER_LIMIT, "this device has no automatic gain: give one in dB");
    for (unsigned i = 0; i < GATHER_SETTINGS; i++) {
        int64_t value = tuning->values[i];
        if ((tuning->mask & 1u << i) &&
            (value < device.settings[i].low || value > device.settings[i].high))
            return GATHER_FAILURE(GATHER_LIMIT, "a setting is outside the range that INFO gives");
    }
    return GATHER_SUCCESS;
}

static struct gather_status tune(struct gather_session *session, struct gather_message *command)
{
    struct gather_tuning tuning = {.mask = gather_read_u32(&command->payload)};
    for (unsigned i = 0; i < GATHER_SETTINGS; i++)
        tuning.values[i] = (int64_t)gather_read_u64(&command->payload);
    if (!gather_read_exactly(&command->payload))
        return GATHER_WRONG_LENGTH;
    if (tuning.mask == 0)
        return send_info(session, command->tag);
    struct gather_status status = check_tuning(session, &tuning);
    if (status.code != GATHER_OK)
        return status;

    gather_stream_stop(&session->stream);
    const char *failure = session->stream.backend->tune(session->stream.backend->self, &tuning);
    return failure ? GATHER_FAILURE(GATHER_DEVICE, failure) : send_info(session, command->tag);
}

static struct gather_status stream(struct gather_session *session, struct gather_message *command)
{
    uint64_t first_frame = gather_read_u64(&command->payload);
    uint32_t window = gather_read_u32(&command->payload);
    struct gather_layout layout;
    struct gather_status status = gather_request_check(command->payload, &layout);
    if (status.code != GATHER_OK)
        return status;
    if (window == 0 || first_frame >= FIRST_FRAME_LIMIT)
        return GATHER_FAILURE(GATHER_MALFORMED, "the window is 0 or the first frame too late");
    if (layout.n > describe(session).largest_frame)
        return GATHER_FAILURE(GATHER_LIMIT,
                              "the frame is larger than the device holds: ask for a smaller one");

    status =
        gather_stream_start(&session->stream, command->tag, first_frame, window, command->payload);
    if (status.code == GATHER_OK) {
        struct gather_writer started = gather_outbox_payload(&session->outbox);
        gather_write_u32(&started, session->stream.window);
        gather_outbox_seal(&session->outbox, GATHER_STARTED, command->tag, started);
    }
    return status;
}

static struct gather_status fetch(struct gather_session *session, struct gather_message *command)
{
    uint16_t stream_tag = gather_read_u16(&command->payload);
    uint64_t frame = gather_read_u64(&command->payload);
    uint32_t first = gather_read_u32(&command->payload);
    uint32_t count = gather_read_u32(&command->payload);
    struct gather_layout layout;
    struct gather_status status = gather_request_check(command->payload, &layout);
    if (status.code != GATHER_OK)
        return status;
    if (first >= layout.total || count > layout.total - first)
        return GATHER_FAILURE(GATHER_MALFORMED, "the samples asked for lie outside the capture");
    if (!gather_stream_is(&session->stream, stream_tag) ||
        !gather_stream_find(&session->stream, frame))
        return GATHER_FRAME_GONE;
    if (layout.n != session->stream.streamed.request.layout.n)
        return GATHER_FAILURE(GATHER_MALFORMED, "a fetch must have the frame size of its stream");
    struct gather_job *job = gather_stream_free_fetch(&session->stream);
    if (!job)
        return GATHER_FAILURE(GATHER_BUSY, "too many fetches are under way: wait for one to end");

    gather_request_load(&job->request, command->payload);
    job->tag = command->tag;
    job->frame = frame;
    job->offset = first;
    job->end = count > 0 ? first + count : layout.total;
    return GATHER_SUCCESS;
}

static struct gather_status release(struct gather_session *session, struct gather_message *command)
{
    uint16_t stream_tag = gather_read_u16(&command->payload);
    uint64_t below = gather_read_u64(&command->payload);
    if (command->payload.overrun || command->payload.left % 8 != 0)
        return GATHER_WRONG_LENGTH;
    if (command->payload.left / 8 > GATHER_MOST_HELD)
        return GATHER_FAILURE(GATHER_LIMIT, "more frames are listed than can be held");
    if (gather_stream_is(&session->stream, stream_tag))
        gather_stream_release(&session->stream, below, command->payload);
    return GATHER_SUCCESS;
}

static struct gather_status obey(struct gather_session *session, struct gather_message *command)
{
    if (command->status.code != GATHER_OK)
        return command->status;
    switch (command->type) {
    case GATHER_HELLO:
        return hello(session, command);
    case GATHER_TUNE:
        return tune(session, command);
    case GATHER_STREAM:
        return stream(session, command);
    case GATHER_FETCH:
        return fetch(session, command);
    case GATHER_RELEASE:
        return release(session, command);
    case GATHER_INFO:
    case GATHER_STARTED:
    case GATHER_SAMPLES:
    case GATHER_ERROR:
        /* A line that echoes would otherwise have the device argue with itself for ever. */
        return GATHER_SUCCESS;
    default:
        return GATHER_FAILURE(GATHER_MALFORMED, "the type of the message is unknown");
    }
}

void gather_session_open(struct gather_session *session, const struct gather_backend *backend)
{
    session->stream.backend = backend;
}

void gather_session_reset(struct gather_session *session)
{
    gather_stream_stop(&session->stream);
    gather_inbox_clear(&session->inbox);
    gather_outbox_clear(&session->outbox);
}

void gather_session_work(struct gather_session *session)
{
    struct gather_message command;
    while (gather_outbox_is_empty(&session->outbox) &&
           gather_inbox_take(&session->inbox, &command)) {
        struct gather_status status = obey(session, &command);
        if (status.code != GATHER_OK)
            gather_outbox_error(&session->outbox, command.tag, status);
    }
    if (gather_outbox_is_empty(&session->outbox))
        gather_stream_advance(&session->stream, &session->outbox);
}
