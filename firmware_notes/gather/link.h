/* The way to the client: a TCP port or a serial port. No descriptor here ever blocks. */
#ifndef GATHER_LINK_H
#define GATHER_LINK_H

struct gather_link {
    int listener; /* -1 for a serial port. */
    int client;   /* -1 while there is none. */
    const char *name;
};

/* These return NULL, or what is wrong. A NULL `address` or `baud` takes the default. */
const char *gather_tcp_open(struct gather_link *link, const char *address);
const char *gather_serial_open(struct gather_link *link, const char *path, const char *baud);

/* A waiting connection, or -1. */
int gather_tcp_accept(int listener);

#endif
