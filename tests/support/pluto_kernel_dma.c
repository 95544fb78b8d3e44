/* The device node of the stand-in, with its DMA engine and its clock.
 *
 * A sample holds its own number in 24 bits, under the low 8 bits of the frequency in MHz. Time
 * passes only while the program asks for a block in vain, or by the microseconds in faults/pause,
 * so runs are repeatable. A block cannot be read while the kernel has it. Request numbers and
 * field positions are spelt out, to check those that the compiler gives the back end. */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

#include "pluto_kernel.h"

#define PAGE 4096u
#define MOST_BLOCKS 64u

enum { REQUEST_TYPE, REQUEST_SIZE, REQUEST_COUNT, REQUEST_ID };
enum { ID, SIZE, BYTES_USED, TYPE, FLAGS, OFFSET, WORDS = 8 };

static struct block {
    uint32_t *memory, used, mark;
    uint64_t first_sample;
    bool with_kernel;
} blocks[MOST_BLOCKS];

static uint32_t count, size, mapped, queue[MOST_BLOCKS], queued, finished;
static bool running;
static double waited, started_at; /* Seconds. */
static uint64_t next_sample;

static double seconds(void)
{
    return waited + 1e-6 * (double)fault("pause");
}

static uint64_t sample_now(void)
{
    return (uint64_t)((seconds() - started_at) * (double)number_in(ADC RATE));
}

static uint32_t stride(void)
{
    return (size + PAGE - 1) / PAGE * PAGE;
}

static void finish(uint32_t used)
{
    struct block *block = &blocks[queue[finished++]];
    block->used = used;
    block->first_sample = next_sample;
    block->mark = (uint32_t)((number_in(PHY CENTER) + 500000) / 1000000) << 24;
    next_sample += used / 4;
}

/* Samples that come while no block is queued are lost. */
static void run_engine(void)
{
    if (!running || fault("stalled"))
        return;
    uint64_t now = sample_now();
    while (finished < queued && next_sample + size / 4 <= now)
        finish(fault("aborted") ? 0 : size / 8 * 8);
    if (finished == queued)
        next_sample = now;
}

void switch_buffer(bool on)
{
    while (running && !on && finished < queued)
        finish(0);
    running = on;
    started_at = seconds();
    next_sample = 0;
}

int open_device(int flags)
{
    if (fault("busy"))
        return refuse(EBUSY);
    return flags & O_NONBLOCK ? open("/dev/null", O_RDWR) : refuse(EINVAL);
}

static int allocate(uint32_t *request)
{
    uint32_t largest = fault("largest_block") ? (uint32_t)fault("largest_block") : 1u << 24;
    uint32_t most = fault("most_blocks") ? (uint32_t)fault("most_blocks") : MOST_BLOCKS;
    if (count || mapped || running || request[REQUEST_TYPE])
        return refuse(EBUSY);
    size = request[REQUEST_SIZE] > largest ? largest : request[REQUEST_SIZE];
    request[REQUEST_SIZE] = size;
    count = request[REQUEST_COUNT] = request[REQUEST_COUNT] > most ? most : request[REQUEST_COUNT];
    request[REQUEST_ID] = 0;
    memset(blocks, 0, sizeof blocks);
    note("allocate %u %u", count, size);
    return 0;
}

static int query(uint32_t id, uint32_t *record)
{
    if (id >= count)
        return refuse(EINVAL);
    uint32_t answer[WORDS] = {
        [ID] = id, [SIZE] = size, [BYTES_USED] = blocks[id].used, [OFFSET] = id * stride()};
    memcpy(record, answer, sizeof answer);
    return 0;
}

static int enqueue(const uint32_t *record)
{
    if (record[ID] >= count || record[FLAGS] || blocks[record[ID]].with_kernel)
        return refuse(EINVAL);
    run_engine();
    blocks[record[ID]].with_kernel = true;
    queue[queued++] = record[ID];
    return mprotect(blocks[record[ID]].memory, size, PROT_NONE);
}

/* With faults/readable_stride, only one page in that many can be read. */
static void reveal(struct block *block)
{
    uint32_t step = (uint32_t)fault("readable_stride");
    mprotect(block->memory, size, PROT_READ | PROT_WRITE);
    for (uint32_t i = 0; i < block->used / 4; i++)
        block->memory[i] = block->mark | ((uint32_t)(block->first_sample + i) & 0xFFFFFF);
    mprotect(block->memory, size, step ? PROT_NONE : PROT_READ);
    for (uint32_t at = 0; step && at < size; at += step * PAGE)
        mprotect((char *)block->memory + at, PAGE, PROT_READ);
    block->with_kernel = false;
}

static int dequeue(uint32_t *record)
{
    run_engine();
    if (finished == 0) {
        waited += fault("stalled") ? 0.1 : 0.001;
        return refuse(EAGAIN);
    }
    uint32_t id = queue[0];
    memmove(queue, queue + 1, --queued * sizeof *queue);
    finished--;
    reveal(&blocks[id]);
    return query(id, record);
}

int __wrap_ioctl(int descriptor, unsigned long request, ...)
{
    static unsigned calls;
    va_list values;
    va_start(values, request);
    uint32_t *words = va_arg(values, uint32_t *);
    va_end(values);
    if (fcntl(descriptor, F_GETFD) < 0)
        return -1;
    if (++calls % 7 == 0)
        return refuse(EINTR);
    switch (fault("no_block_interface") ? 0 : request) {
    case 0xC01069A0:
        return allocate(words);
    case 0x000069A1:
        note("free with %u mapped and the buffer %s", mapped, running ? "on" : "off");
        count = queued = finished = 0;
        return 0;
    case 0xC02069A2:
        return query(words[ID], words);
    case 0xC02069A3:
        return enqueue(words);
    case 0xC02069A4:
        return dequeue(words);
    default:
        return refuse(EINVAL);
    }
}

/* Its name on 32-bit systems with a 64-bit time_t. */
int __wrap___ioctl_time64(int, unsigned long, ...) __attribute__((alias("__wrap_ioctl")));

void *__wrap_mmap64(void *at, size_t length, int access, int flags, int descriptor, off_t offset)
{
    uint32_t id = (uint32_t)offset / stride();
    if (fcntl(descriptor, F_GETFD) < 0 || !(flags & MAP_SHARED) || !(access & PROT_READ) ||
        (uint32_t)offset % stride() || id >= count || length > stride()) {
        errno = EINVAL;
        return MAP_FAILED;
    }
    mapped++;
    return blocks[id].memory = mmap(at, length, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

int __wrap_munmap(void *memory, size_t length)
{
    mapped--;
    return munmap(memory, length);
}

/* The processor's crystal is off by faults/clock_ppm. */
double __wrap_gather_now(void)
{
    return 1000 + seconds() * (1 + 1e-6 * (double)fault("clock_ppm"));
}
