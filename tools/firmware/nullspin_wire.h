/* nullspin's serial frames in C99: COBS, CRC-32 and msgpack. No heap, no recursion, no globals.
 * docs/protocol.md specifies the bytes. */
#ifndef NULLSPIN_WIRE_H
#define NULLSPIN_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The protocol's limit. A smaller one saves memory: longer frames are then counted and dropped. */
#ifndef NS_MAX_FRAME
#define NS_MAX_FRAME 4096
#endif

/* Receiving. */

/* One msgpack value, inside the deframer's buffer. It is good until the next byte is fed. */
typedef struct {
    const uint8_t *at, *end;
} ns_value;

/* Start it zeroed. */
typedef struct {
    uint8_t bytes[NS_MAX_FRAME];
    size_t length;
    uint32_t rejected;
} ns_deframer;

/* Feed one byte from the line. True if it completes a sound frame, whose map is then in `message`. */
bool ns_deframe(ns_deframer *deframer, uint8_t byte, ns_value *message);

/* Each is false if the key is missing or nil. The getters are also false if the value has another type or
 * length or is not finite; their output may then be half written. They take every msgpack number type. */
bool ns_find(ns_value map, const char *key, ns_value *value);
bool ns_has(ns_value map, const char *key);
bool ns_text_is(ns_value map, const char *key, const char *text);
bool ns_get_number(ns_value map, const char *key, double *number);
bool ns_get_count(ns_value map, const char *key, uint32_t *count);
bool ns_get_numbers(ns_value map, const char *key, double *numbers, size_t length);
bool ns_get_readings(ns_value map, const char *key, double *numbers, size_t length); /* nil gives NaN */
bool ns_get_flags(ns_value map, const char *key, bool *flags, size_t length);

/* Sending. */

/* Set `bytes` and `capacity`, and zero the rest. */
typedef struct {
    uint8_t *bytes;
    size_t capacity, length;
    bool overflowed;
} ns_writer;

void ns_put_map(ns_writer *writer, uint16_t pairs); /* then a text key and a value for each pair */
void ns_put_list(ns_writer *writer, uint16_t items);
void ns_put_text(ns_writer *writer, const char *text);
void ns_put_count(ns_writer *writer, uint32_t count);
void ns_put_number(ns_writer *writer, double number);
void ns_put_numbers(ns_writer *writer, const double *numbers, uint16_t length); /* a list; NaN gives nil */
void ns_put_flag(ns_writer *writer, bool flag);
void ns_put_nil(ns_writer *writer);

typedef void ns_write_fn(void *port, const uint8_t *bytes, size_t length);

/* Frame the message and pass it to `write` in pieces, the last of which is the delimiter alone.
 * False, with nothing written, if the message and its four bytes of CRC did not fit in the writer. */
bool ns_send(ns_writer *writer, ns_write_fn *write, void *port);

#endif
