/* An example control law for the spacecraft of `six-wheel-failure`. Replace it with yours. */
#ifndef NULLSPIN_LAW_H
#define NULLSPIN_LAW_H

#include "client.h"

#define LAW_WHEELS 6
#define LAW_RODS 3
#define LAW_RATE_HZ 10.0

void law_step(void *user, const ns_sensors *sensors, ns_commands *commands);

#endif
