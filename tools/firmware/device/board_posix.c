/* A board for trying device.c on a PC: the serial line is standard input and output, the wheels are ideal
 * rotors, and standard error says when the drive comes and goes. From tools/firmware:
 *     cc -I. device/device.c device/board_posix.c nullspin_wire.c -o wheel-board */
#define _POSIX_C_SOURCE 200809L

#include <poll.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "board.h"
#include "device.h"

#define INERTIA_KG_M2 0.002

static double speed_rad_s[BOARD_WHEELS], motor_nm[BOARD_WHEELS];
static bool was_powered[BOARD_WHEELS];
static double coil_am2[BOARD_RODS];

void board_write(void *port, const uint8_t *bytes, size_t length) {
    (void)port;
    fwrite(bytes, 1, length, stdout);
}

void board_drive_wheel(int wheel, bool powered, double torque_nm) {
    if (powered != was_powered[wheel]) fprintf(stderr, "wheel %d %s\n", wheel + 1, powered ? "on" : "off");
    was_powered[wheel] = powered;
    motor_nm[wheel] = powered ? torque_nm : 0.0;
}

void board_drive_rod(int rod, double dipole_am2) {
    if (dipole_am2 != coil_am2[rod]) fprintf(stderr, "rod %d %g\n", rod + 1, dipole_am2);
    coil_am2[rod] = dipole_am2;
}

double board_speed_rad_s(int wheel) { return speed_rad_s[wheel]; }

static uint32_t clock_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000);
}

int main(void) {
    static device self;
    uint32_t before_ms = clock_ms();
    device_start(&self, before_ms ^ (uint32_t)getpid() << 16);
    for (;;) {
        uint8_t bytes[256];
        struct pollfd line = {STDIN_FILENO, POLLIN, 0};
        ssize_t count = 0;
        if (poll(&line, 1, 5) > 0 && (count = read(STDIN_FILENO, bytes, sizeof bytes)) <= 0) return 0;

        uint32_t now_ms = clock_ms();
        for (int i = 0; i < BOARD_WHEELS; i++)
            speed_rad_s[i] += motor_nm[i] / INERTIA_KG_M2 * (now_ms - before_ms) / 1000.0;
        before_ms = now_ms;
        device_tick(&self, now_ms);
        for (ssize_t i = 0; i < count; i++) device_receive(&self, bytes[i], now_ms);
        fflush(stdout);
    }
}
