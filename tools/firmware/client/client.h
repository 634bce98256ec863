/* The flight software's side of the protocol. Give it the line's bytes and a millisecond clock. */
#ifndef NULLSPIN_CLIENT_H
#define NULLSPIN_CLIENT_H

#include "../nullspin_wire.h"

#define NS_MAX_WHEELS 16
#define NS_MAX_RODS 8

typedef struct {
    uint32_t seq;
    double t_s;
    bool has_q, has_rate, has_orbit, has_mag, has_sun;
    double q_BN[4]; /* scalar first, body to inertial */
    double omega_BN_B_rad_s[3];
    double r_N_m[3], v_N_m_s[3];
    double mag_B_t[3], sun_B[3];
    double speed_rad_s[NS_MAX_WHEELS]; /* NaN where a wheel has no reading */
} ns_sensors;

typedef struct {
    double torque_nm[NS_MAX_WHEELS];
    double dipole_am2[NS_MAX_RODS];
    bool power[NS_MAX_WHEELS]; /* starts each run as the plant has it */
} ns_commands;

typedef struct {
    /* Fill these in, and zero the rest. */
    uint16_t wheels, rods;
    double rate_hz;
    uint32_t boot; /* a number that differs at each start: from an RNG, or a counter in flash */
    void *user;    /* passed to the three functions */
    ns_write_fn *write;
    void (*reset)(void *user); /* at the start of each run; may be NULL */
    void (*step)(void *user, const ns_sensors *sensors, ns_commands *commands);

    /* Either stays set until the plant starts another run. */
    bool ended, refused;

    bool in_run, stepped, greeted;
    uint32_t run, seq, heard_ms, greeted_ms;
    ns_commands commands;
    ns_deframer deframer;
} ns_client;

/* Call with each byte that arrives. A frame is stepped and answered inside this call. */
void ns_client_feed(ns_client *client, uint8_t byte, uint32_t now_ms);

/* Call a few times a second. It says hello while the plant is silent. */
void ns_client_tick(ns_client *client, uint32_t now_ms);

#endif
