#include "pluto_blocks.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "pluto_abi.h"
#include "pluto_sysfs.h"
#include "system.h"

static const char *call_failure(const char *action, const char *remedy)
{
    return gather_explain("cannot %s %s (%s): %s", action, pluto_device_node(), strerror(errno),
                          remedy);
}

static bool control(const struct pluto_blocks *blocks, unsigned long request, void *argument)
{
    while (ioctl(blocks->device, request, argument) < 0)
        if (errno != EINTR)
            return false;
    return true;
}

static uint32_t bytes_each(const struct pluto_blocks *blocks)
{
    return blocks->samples_each * (uint32_t)sizeof(gather_sample);
}

const char *pluto_blocks_open(struct pluto_blocks *blocks)
{
    if (blocks->device < 0)
        blocks->device = open(pluto_device_node(), O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (blocks->device >= 0)
        return NULL;
    return call_failure("open", errno == EBUSY ? "close the program that is receiving"
                                               : "run the program as root");
}

void pluto_blocks_close(struct pluto_blocks *blocks)
{
    if (blocks->device >= 0)
        close(blocks->device);
    blocks->device = -1;
}

const char *pluto_blocks_probe(const struct pluto_blocks *blocks)
{
    /* Freeing nothing succeeds wherever the interface exists. */
    return control(blocks, PLUTO_FREE, NULL)
               ? NULL
               : call_failure("use the block interface of", "add --iio-readdev");
}

static const char *map_next_block(struct pluto_blocks *blocks)
{
    struct pluto_block_record record = {.id = blocks->count};
    if (!control(blocks, PLUTO_QUERY, &record))
        return call_failure("find a block of", "restart the radio");
    void *memory = mmap(NULL, bytes_each(blocks), PROT_READ, MAP_SHARED, blocks->device,
                        (off_t)record.map_offset);
    if (memory == MAP_FAILED)
        return call_failure("map a block of", "use a smaller frame");
    blocks->memory[blocks->count++] = memory;
    return pluto_blocks_enqueue(blocks, record.id);
}

const char *pluto_blocks_start(struct pluto_blocks *blocks, uint32_t samples_each, uint32_t count)
{
    blocks->samples_each = samples_each;
    const char *failure = pluto_set(PLUTO_BUFFER_LENGTH, samples_each);
    if (failure)
        return failure;
    struct pluto_allocation granted = {.bytes = bytes_each(blocks), .count = count};
    if (!control(blocks, PLUTO_ALLOCATE, &granted))
        return call_failure("allocate blocks for", "use a smaller frame");
    if (granted.count == 0 || granted.bytes != bytes_each(blocks))
        return "the Pluto's kernel has no DMA block that large: use a smaller frame";
    while (!failure && blocks->count < granted.count && blocks->count < count)
        failure = map_next_block(blocks);
    return failure ? failure : pluto_set_text(PLUTO_BUFFER_ON, "1");
}

void pluto_blocks_stop(struct pluto_blocks *blocks)
{
    pluto_ensure(PLUTO_BUFFER_ON, "0");
    /* A mapping keeps its block's memory in use, even after the block is freed. */
    while (blocks->count > 0)
        munmap(blocks->memory[--blocks->count], bytes_each(blocks));
    control(blocks, PLUTO_FREE, NULL);
}

const char *pluto_blocks_enqueue(const struct pluto_blocks *blocks, uint32_t id)
{
    struct pluto_block_record record = {
        .id = id, .bytes = bytes_each(blocks), .bytes_filled = bytes_each(blocks)};
    return control(blocks, PLUTO_ENQUEUE, &record)
               ? NULL
               : call_failure("queue a block on", "restart the radio");
}

const char *pluto_blocks_dequeue(const struct pluto_blocks *blocks, uint32_t id, bool *full)
{
    struct pluto_block_record record = {0};
    *full = control(blocks, PLUTO_DEQUEUE, &record);
    if (!*full)
        return errno == EAGAIN ? NULL : call_failure("take a block from", "restart the radio");
    /* libiio turns the buffer off before it finds the device busy, which aborts our blocks. */
    if (record.id != id || record.bytes_filled != bytes_each(blocks))
        return "the Pluto's DMA transfer was cut short: close other programs that use the radio";
    return NULL;
}
