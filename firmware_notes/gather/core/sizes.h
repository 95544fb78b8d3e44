/* What fixes the size of a session. A small device overrides these with -D. */
#ifndef GATHER_SIZES_H
#define GATHER_SIZES_H

#ifndef GATHER_MOST_STAGES
#define GATHER_MOST_STAGES 32u
#endif
#ifndef GATHER_MOST_SHIFTS
#define GATHER_MOST_SHIFTS 65536u
#endif
#ifndef GATHER_MOST_HELD
#define GATHER_MOST_HELD 32u
#endif
#ifndef GATHER_MOST_FETCHES
#define GATHER_MOST_FETCHES 4u
#endif
#ifndef GATHER_PIECE_SAMPLES
#define GATHER_PIECE_SAMPLES 4096u
#endif

#define GATHER_LARGEST_FRAME (UINT32_C(1) << 26)
#define GATHER_LARGEST_CAPTURE (UINT32_C(1) << 28)

/* Room for any command: its fixed fields, and a request or a list of frames. */
#define GATHER_LARGEST_COMMAND \
    (36u + 8u * GATHER_MOST_STAGES + 4u * GATHER_MOST_SHIFTS + 8u * GATHER_MOST_HELD)
#define GATHER_LARGEST_ANSWER (16u + 4u * GATHER_PIECE_SAMPLES)

_Static_assert(GATHER_PIECE_SAMPLES >= 64, "INFO and ERROR must fit where a piece does");
_Static_assert(GATHER_LARGEST_ANSWER <= 65536, "the protocol promises no longer payloads");

#endif
