/* What your board supplies to device.c. Wheels and rods count from 0 here; all values are SI. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BOARD_NAME "example board" /* `nullspin bench check` shows it: add a serial number */
#define BOARD_WHEELS 2
#define BOARD_RODS 1
#define BOARD_MAX_TORQUE_NM 0.05 /* The board's own limits stand behind the bench's. */
#define BOARD_MAX_DIPOLE_AM2 0.5

void board_write(void *port, const uint8_t *bytes, size_t length);
void board_drive_wheel(int wheel, bool powered, double torque_nm); /* Unpowered, it must coast. */
void board_drive_rod(int rod, double dipole_am2);
double board_speed_rad_s(int wheel); /* NaN for no reading */

#endif
