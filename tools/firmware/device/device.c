#include "device.h"

#include <string.h>

#include "board.h"

#define VERSION 1
#define DEFAULT_TIMEOUT_MS 500
#define MAX_TIMEOUT_S 20.0

static double clip(double value, double limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

static void switch_off(device *self) {
    for (int i = 0; i < BOARD_WHEELS; i++) board_drive_wheel(i, false, 0.0);
    for (int i = 0; i < BOARD_RODS; i++) board_drive_rod(i, 0.0);
    self->driving = false;
}

static void put_count(ns_writer *out, const char *key, uint32_t count) {
    ns_put_text(out, key);
    ns_put_count(out, count);
}

static void put_head(ns_writer *out, uint16_t more_pairs, const char *type, uint32_t run) {
    ns_put_map(out, (uint16_t)(more_pairs + 2));
    ns_put_text(out, "type");
    ns_put_text(out, type);
    put_count(out, "run", run);
}

/* Each hello starts a new run, so that no command of an earlier one can act. */
static void on_hello(device *self, ns_value hello, ns_writer *out) {
    double timeout_s;
    switch_off(self);
    if (ns_get_number(hello, "timeout_s", &timeout_s) && timeout_s > 0.0 && timeout_s <= MAX_TIMEOUT_S)
        self->timeout_ms = (uint32_t)(timeout_s * 1000.0 + 0.5);
    self->run++;
    self->next_seq = 0;
    self->greeted = true;

    put_head(out, 5, "hello", self->run);
    put_count(out, "version", VERSION);
    put_count(out, "wheels", BOARD_WHEELS);
    put_count(out, "rods", BOARD_RODS);
    ns_put_text(out, "timeout_s");
    ns_put_number(out, self->timeout_ms / 1000.0);
    ns_put_text(out, "name");
    ns_put_text(out, BOARD_NAME);
}

static void on_commands(device *self, ns_value commands, uint32_t now_ms, ns_writer *out) {
    /* One spare place each, since C has no empty arrays. */
    double torque[BOARD_WHEELS + 1], speed[BOARD_WHEELS + 1], dipole[BOARD_RODS + 1];
    bool power[BOARD_WHEELS + 1];
    uint32_t run, seq;
    bool ours = self->greeted && ns_get_count(commands, "run", &run) && run == self->run;
    bool fresh = ns_get_count(commands, "seq", &seq) && seq >= self->next_seq;
    bool whole = ns_get_numbers(commands, "torque", torque, BOARD_WHEELS) &&
                 ns_get_flags(commands, "power", power, BOARD_WHEELS) &&
                 ns_get_numbers(commands, "dipole", dipole, BOARD_RODS);
    if (!ours || !fresh || !whole) return;

    self->next_seq = seq + 1;
    self->commanded_ms = now_ms;
    self->driving = true;
    for (int i = 0; i < BOARD_WHEELS; i++) {
        board_drive_wheel(i, power[i], clip(torque[i], BOARD_MAX_TORQUE_NM));
        speed[i] = board_speed_rad_s(i);
    }
    for (int i = 0; i < BOARD_RODS; i++) board_drive_rod(i, clip(dipole[i], BOARD_MAX_DIPOLE_AM2));

    put_head(out, 2, "sensors", self->run);
    put_count(out, "seq", seq);
    ns_put_text(out, "speed");
    ns_put_numbers(out, speed, BOARD_WHEELS);
}

void device_start(device *self, uint32_t seed) {
    memset(self, 0, sizeof *self);
    self->run = seed;
    self->timeout_ms = DEFAULT_TIMEOUT_MS;
    switch_off(self);
}

void device_receive(device *self, uint8_t byte, uint32_t now_ms) {
    ns_value message;
    if (!ns_deframe(&self->deframer, byte, &message)) return;
    uint8_t bytes[96 + sizeof BOARD_NAME + 9 * BOARD_WHEELS];
    ns_writer out = {bytes, sizeof bytes, 0, false};
    if (ns_text_is(message, "type", "hello")) on_hello(self, message, &out);
    if (ns_text_is(message, "type", "commands")) on_commands(self, message, now_ms, &out);
    if (out.length > 0) ns_send(&out, board_write, NULL);
}

void device_tick(device *self, uint32_t now_ms) {
    /* Unsigned subtraction stays right when the millisecond counter wraps. */
    if (self->driving && (uint32_t)(now_ms - self->commanded_ms) > self->timeout_ms) switch_off(self);
}
