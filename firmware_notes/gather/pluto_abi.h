/* The block interface of Analog Devices' kernel, which no installed header declares.
 *
 * The calls were checked against these sources, which are not those of any one firmware release:
 * libiio's local.c at 00a54b9, and in analogdevicesinc/linux industrialio-buffer.c at 002b744,
 * industrialio-buffer-dmaengine.c at 0018c23, and industrialio-buffer-dma.c with
 * CONFIG_IIO_DMA_BUF_MMAP_LEGACY. Channels and length can be set only while the buffer is off. It
 * is turned on last, since with no blocks that would select read(). Blocks fill in order, and one
 * that was aborted has no bytes filled.
 *
 * Unlike libiio, we open the device before any write, because turning the buffer off would stop
 * another program's reception. The FPGA's overflow flag is not read: every gap sets it too. */
#ifndef GATHER_PLUTO_ABI_H
#define GATHER_PLUTO_ABI_H

#include <stdint.h>
#include <sys/ioctl.h>

struct pluto_allocation {
    uint32_t type;
    uint32_t bytes; /* The kernel may lower this and the count, without an error. */
    uint32_t count;
    uint32_t first_id;
};

struct pluto_block_record {
    uint32_t id;
    uint32_t bytes;
    uint32_t bytes_filled;
    uint32_t type;
    uint32_t flags;
    uint32_t map_offset;
    uint64_t timestamp; /* The DMA buffer never sets it. */
};

/* The sizes are part of the request numbers. */
_Static_assert(sizeof(struct pluto_allocation) == 16, "the kernel's request has 16 bytes");
_Static_assert(sizeof(struct pluto_block_record) == 32, "the kernel's block has 32 bytes");

#define PLUTO_ALLOCATE _IOWR('i', 0xa0, struct pluto_allocation)
#define PLUTO_FREE _IO('i', 0xa1)
#define PLUTO_QUERY _IOWR('i', 0xa2, struct pluto_block_record)
#define PLUTO_ENQUEUE _IOWR('i', 0xa3, struct pluto_block_record)
#define PLUTO_DEQUEUE _IOWR('i', 0xa4, struct pluto_block_record)

#endif
