/* A microcontroller that serves wheels and rods to `driver = "wire"`. docs/drivers.md has the messages. */
#ifndef DEVICE_H
#define DEVICE_H

#include "nullspin_wire.h"

typedef struct {
    ns_deframer deframer;
    uint32_t run, next_seq, timeout_ms, commanded_ms;
    bool greeted, driving;
} device;

/* `seed` should differ from boot to boot: take it from a random source, or from the noise of an ADC. */
void device_start(device *self, uint32_t seed);

/* Call it with each byte from the serial line. */
void device_receive(device *self, uint8_t byte, uint32_t now_ms);

/* Call it every few milliseconds, whether or not bytes come: it is the watchdog. */
void device_tick(device *self, uint32_t now_ms);

#endif
