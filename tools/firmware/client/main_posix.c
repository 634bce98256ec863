/* The port and the clock on Linux or macOS. On a microcontroller, this is the one file to rewrite. */
#define _DEFAULT_SOURCE

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "law.h"

static uint32_t now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000);
}

/* Gathers the pieces of a frame, so that it costs one system call. */
static void write_port(void *user, const uint8_t *bytes, size_t length) {
    static uint8_t frame[NS_MAX_FRAME];
    static size_t filled;
    for (size_t i = 0; i < length && filled < sizeof frame; i++) frame[filled++] = bytes[i];
    if (bytes[length - 1] != 0) return;
    if (write(*(int *)user, frame, filled) < 0) perror("write");
    filled = 0;
}

static int open_raw(const char *path) {
    struct termios line;
    int port = open(path, O_RDWR | O_NOCTTY);
    if (port < 0 || tcgetattr(port, &line) < 0) return -1;
    cfmakeraw(&line);
    cfsetspeed(&line, B115200);
    line.c_cflag |= CLOCAL | CREAD;
    return tcsetattr(port, TCSAFLUSH, &line) < 0 ? -1 : port;
}

int main(int argc, char **argv) {
    static ns_client client = {
        .wheels = LAW_WHEELS, .rods = LAW_RODS, .rate_hz = LAW_RATE_HZ, .write = write_port, .step = law_step};
    static int port;
    if (argc != 2) return fprintf(stderr, "usage: %s SERIAL_DEVICE\n", argv[0]), 2;
    if ((port = open_raw(argv[1])) < 0) return perror(argv[1]), 3;
    client.user = &port;
    client.boot = now_ms() ^ (uint32_t)getpid() << 16;

    while (!client.ended && !client.refused) {
        struct pollfd watched = {port, POLLIN, 0};
        uint8_t bytes[512];
        ns_client_tick(&client, now_ms());
        if (poll(&watched, 1, 50) <= 0) continue;
        ssize_t count = read(port, bytes, sizeof bytes);
        if (count <= 0) return fprintf(stderr, "%s closed\n", argv[1]), 3;
        const uint32_t arrived_ms = now_ms();
        for (ssize_t i = 0; i < count; i++) ns_client_feed(&client, bytes[i], arrived_ms);
    }
    if (client.refused) fprintf(stderr, "the hello was refused: the plant's message says why\n");
    return client.refused ? 3 : 0;
}
