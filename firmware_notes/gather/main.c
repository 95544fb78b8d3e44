/* sfft-gather: joins a back end to a link. */
#include <signal.h>
#include <stdio.h>

#include "options.h"
#include "pluto.h"
#include "replay.h"
#include "serve.h"

static volatile sig_atomic_t ending;

static void end_soon(int number)
{
    (void)number;
    ending = 1;
}

/* A signal only ends the loop, so that the back end is closed and the radio restored. */
static void catch_signals(void)
{
    struct sigaction action = {.sa_handler = end_soon}, hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, NULL, &hangup);
    if (hangup.sa_handler != SIG_IGN) /* As under nohup. */
        sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

static const char *open_backend(struct gather_backend *backend,
                                const struct gather_options *options)
{
    if (options->input)
        return gather_replay_open(backend, options);
    return pluto_open(backend, options->iio_readdev, options->tx_off);
}

static const char *run(const struct gather_options *options)
{
    struct gather_link link;
    struct gather_backend backend = {0};
    catch_signals();
    /* The link comes first, so that a second copy fails before it touches the first one's radio. */
    const char *failure = options->serial
                              ? gather_serial_open(&link, options->serial, options->baud)
                              : gather_tcp_open(&link, options);
    if (!failure)
        failure = open_backend(&backend, options);
    if (failure)
        return failure;

    printf("Serving on %s\n", link.name);
    fflush(stdout);
    failure = gather_serve(&link, &backend, &ending);
    if (backend.close)
        backend.close(backend.self);
    return failure;
}

int main(int count, char **arguments)
{
    struct gather_options options = {0};
    const char *failure = gather_options_parse(&options, count, arguments);
    if (!failure && options.help)
        fputs(gather_usage, stdout);
    else if (!failure)
        failure = run(&options);
    if (failure)
        fprintf(stderr, "sfft-gather: %s\n", failure);
    return failure ? 1 : 0;
}
