#include "client.h"

#include <math.h>
#include <string.h>

enum { VERSION = 1, HELLO_EVERY_MS = 500, LONGEST_MESSAGE = 340 /* 16 wheels and 8 rods */ };

static void put_count_pair(ns_writer *writer, const char *key, uint32_t count) {
    ns_put_text(writer, key);
    ns_put_count(writer, count);
}

static ns_writer begin(uint8_t *bytes, const char *type, uint16_t other_pairs) {
    ns_writer writer = {bytes, LONGEST_MESSAGE, 0, false};
    ns_put_map(&writer, (uint16_t)(1 + other_pairs));
    ns_put_text(&writer, "type");
    ns_put_text(&writer, type);
    return writer;
}

static void send_commands(ns_client *client) {
    uint8_t bytes[LONGEST_MESSAGE];
    ns_writer writer = begin(bytes, "commands", 6);
    put_count_pair(&writer, "run", client->run);
    put_count_pair(&writer, "seq", client->seq);
    put_count_pair(&writer, "boot", client->boot);
    ns_put_text(&writer, "torque");
    ns_put_numbers(&writer, client->commands.torque_nm, client->wheels);
    ns_put_text(&writer, "dipole");
    ns_put_numbers(&writer, client->commands.dipole_am2, client->rods);
    ns_put_text(&writer, "power");
    ns_put_list(&writer, client->wheels);
    for (uint16_t i = 0; i < client->wheels; i++) ns_put_flag(&writer, client->commands.power[i]);
    ns_send(&writer, client->write, client->user);
}

static const char *mismatch(const ns_client *client, ns_value hello) {
    uint32_t count;
    double rate_hz;
    if (!ns_get_count(hello, "version", &count) || count != VERSION) return "`version` differs";
    if (!ns_get_count(hello, "wheels", &count) || count != client->wheels) return "`wheels` differs";
    if (!ns_get_count(hello, "rods", &count) || count != client->rods) return "`rods` differs";
    if (!ns_get_number(hello, "rate_hz", &rate_hz) || fabs(rate_hz / client->rate_hz - 1) > 1e-6)
        return "`rate_hz` differs";
    return NULL;
}

static void on_hello(ns_client *client, ns_value hello, uint32_t run, uint32_t now_ms) {
    const char *reason = mismatch(client, hello);
    if (reason) {
        uint8_t bytes[LONGEST_MESSAGE];
        ns_writer writer = begin(bytes, "refuse", 1);
        ns_put_text(&writer, "reason");
        ns_put_text(&writer, reason);
        ns_send(&writer, client->write, client->user);
        client->refused = !client->in_run;
        return;
    }
    if (!client->in_run || run != client->run) {
        client->run = run, client->in_run = true;
        client->stepped = client->ended = client->refused = false;
        memset(&client->commands, 0, sizeof client->commands);
        if (client->reset) client->reset(client->user);
    }
    client->heard_ms = now_ms;
}

/* A sensor may be left out. One that is there must be sound, or the whole frame is dropped. */
static bool optional(ns_value message, const char *key, double *numbers, size_t length, bool *present) {
    *present = ns_has(message, key);
    return !*present || ns_get_numbers(message, key, numbers, length);
}

static bool read_sensors(ns_value message, uint16_t wheels, ns_sensors *sensors) {
    for (uint16_t i = 0; i < wheels; i++) sensors->speed_rad_s[i] = (double)NAN;
    return ns_get_count(message, "seq", &sensors->seq) && ns_get_number(message, "t", &sensors->t_s) &&
           optional(message, "q", sensors->q_BN, 4, &sensors->has_q) &&
           optional(message, "rate", sensors->omega_BN_B_rad_s, 3, &sensors->has_rate) &&
           optional(message, "pos", sensors->r_N_m, 3, &sensors->has_orbit) &&
           (!sensors->has_orbit || ns_get_numbers(message, "vel", sensors->v_N_m_s, 3)) &&
           optional(message, "mag", sensors->mag_B_t, 3, &sensors->has_mag) &&
           optional(message, "sun", sensors->sun_B, 3, &sensors->has_sun) &&
           (!ns_has(message, "speed") || ns_get_readings(message, "speed", sensors->speed_rad_s, wheels));
}

static void on_sensors(ns_client *client, ns_value message, uint32_t now_ms) {
    ns_sensors sensors = {0};
    if (!read_sensors(message, client->wheels, &sensors) || (client->stepped && sensors.seq < client->seq)) {
        client->deframer.rejected++;
        return;
    }
    /* After a reboot in mid-run, a wheel that was switched off must stay off. */
    if (!client->stepped && !ns_get_flags(message, "powered", client->commands.power, client->wheels))
        for (uint16_t i = 0; i < client->wheels; i++) client->commands.power[i] = true;
    /* A repeat means that our answer was lost. It gets the same answer, and no second step. */
    if (!client->stepped || sensors.seq > client->seq) client->step(client->user, &sensors, &client->commands);
    client->stepped = true, client->seq = sensors.seq, client->heard_ms = now_ms;
    send_commands(client);
}

void ns_client_feed(ns_client *client, uint8_t byte, uint32_t now_ms) {
    ns_value message;
    uint32_t run;
    if (!ns_deframe(&client->deframer, byte, &message)) return;
    const bool has_run = ns_get_count(message, "run", &run);
    const bool ours = has_run && client->in_run && run == client->run;

    if (ours && ns_text_is(message, "type", "sensors")) on_sensors(client, message, now_ms);
    else if (has_run && ns_text_is(message, "type", "hello")) on_hello(client, message, run, now_ms);
    else if (ours && ns_text_is(message, "type", "end")) client->in_run = false, client->ended = true;
    else if (!client->in_run && ns_text_is(message, "type", "refuse")) client->refused = true;
}

void ns_client_tick(ns_client *client, uint32_t now_ms) {
    /* Differences of unsigned times stay right when the clock wraps. */
    if (client->in_run && now_ms - client->heard_ms < HELLO_EVERY_MS) return;
    if (client->greeted && now_ms - client->greeted_ms < HELLO_EVERY_MS) return;
    client->greeted = true, client->greeted_ms = now_ms;

    uint8_t bytes[LONGEST_MESSAGE];
    ns_writer writer = begin(bytes, "hello", 5);
    put_count_pair(&writer, "version", VERSION);
    put_count_pair(&writer, "wheels", client->wheels);
    put_count_pair(&writer, "rods", client->rods);
    put_count_pair(&writer, "boot", client->boot);
    ns_put_text(&writer, "rate_hz");
    ns_put_number(&writer, client->rate_hz);
    ns_send(&writer, client->write, client->user);
}
