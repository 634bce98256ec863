#include "nullspin_wire.h"

#include <math.h>
#include <string.h>

/* Where `double` has 32 bits (avr-gcc's default), build with -mdouble=64. */
typedef char double_has_64_bits[sizeof(double) == 8 ? 1 : -1];

enum { CRC_BYTES = 4, COBS_LONGEST_RUN = 254 };

/* zlib's CRC-32, a bit at a time: a table would take 1 kB. */
static uint32_t crc32_of(const uint8_t *bytes, size_t length) {
    uint32_t crc = 0xFFFFFFFFu;
    while (length--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320u : crc >> 1;
    }
    return ~crc;
}

/* Reading msgpack. */

typedef enum { NIL, FLAG, NUMBER, TEXT, LIST, MAP, OTHER } token_kind;

typedef struct {
    token_kind kind;
    double number;       /* of a FLAG or a NUMBER */
    size_t length;       /* bytes of a TEXT, items of a LIST, pairs of a MAP */
    const uint8_t *text;
} token;

static bool take_big_endian(ns_value *from, size_t size, uint64_t *bits) {
    if ((size_t)(from->end - from->at) < size) return false;
    for (*bits = 0; size--;) *bits = *bits << 8 | *from->at++;
    return true;
}

static double as_number(uint8_t tag, uint64_t bits) {
    if (tag == 0xCA) {
        uint32_t narrow = (uint32_t)bits;
        float single;
        memcpy(&single, &narrow, sizeof single);
        return (double)single;
    }
    if (tag == 0xCB) {
        double wide;
        memcpy(&wide, &bits, sizeof wide);
        return wide;
    }
    uint64_t sign = (uint64_t)1 << ((8u << (tag & 3)) - 1);
    bool negative = tag >= 0xD0 && (bits & sign);
    return negative ? -(double)(sign - (bits ^ sign)) : (double)bits;
}

/* Read one header, and the bytes of a scalar. The items of a list or a map are the tokens that follow. */
static bool take(ns_value *from, token *out) {
    if (from->at == from->end) return false;
    const uint8_t tag = *from->at++;
    size_t length_bytes = 0;
    uint64_t length = 0;
    *out = (token){OTHER, 0, 0, NULL};

    if (tag < 0x80 || tag >= 0xE0) {
        out->kind = NUMBER, out->number = tag < 0x80 ? tag : tag - 256;
    } else if (tag < 0xC0) {
        out->kind = tag < 0x90 ? MAP : tag < 0xA0 ? LIST : TEXT;
        length = tag & (out->kind == TEXT ? 0x1Fu : 0x0Fu);
    } else if (tag <= 0xC3) {
        if (tag == 0xC1) return false; /* never used */
        out->kind = tag == 0xC0 ? NIL : FLAG, out->number = tag == 0xC3;
    } else if (tag <= 0xC9) { /* binary, then extension */
        length_bytes = (size_t)1 << (tag - 0xC4) % 3;
    } else if (tag <= 0xD3) {
        uint64_t bits;
        if (!take_big_endian(from, (size_t)1 << (tag & 3), &bits)) return false;
        out->kind = NUMBER, out->number = as_number(tag, bits);
    } else if (tag <= 0xD8) { /* extension of fixed size, with its type byte */
        length = 1u + (1u << (tag - 0xD4));
    } else if (tag <= 0xDB) {
        out->kind = TEXT, length_bytes = (size_t)1 << (tag - 0xD9);
    } else {
        out->kind = tag <= 0xDD ? LIST : MAP, length_bytes = tag & 1 ? 4 : 2;
    }
    if (length_bytes && !take_big_endian(from, length_bytes, &length)) return false;
    if (tag >= 0xC7 && tag <= 0xC9) length++; /* the type byte */
    if (length > (uint64_t)(from->end - from->at)) return false; /* Even an item takes a byte. */
    out->length = (size_t)length, out->text = from->at;
    if (out->kind == TEXT || out->kind == OTHER) from->at += out->length;
    return true;
}

/* Counting the values still owed needs no stack, however deep the nesting. */
static bool skip(ns_value *from) {
    for (uint32_t owed = 1; owed; owed--) {
        token next;
        if (!take(from, &next)) return false;
        if (next.kind == LIST) owed += (uint32_t)next.length;
        if (next.kind == MAP) owed += 2 * (uint32_t)next.length;
    }
    return true;
}

static bool is_text(ns_value value, const char *text) {
    token found;
    return take(&value, &found) && found.kind == TEXT && found.length == strlen(text) &&
           memcmp(found.text, text, found.length) == 0;
}

bool ns_find(ns_value map, const char *key, ns_value *value) {
    token header;
    if (!take(&map, &header) || header.kind != MAP) return false;
    while (header.length--) {
        bool wanted = is_text(map, key);
        if (!skip(&map)) return false;
        *value = map;
        if (!skip(&map)) return false;
        if (wanted) return *value->at != 0xC0;
    }
    return false;
}

bool ns_has(ns_value map, const char *key) {
    ns_value value;
    return ns_find(map, key, &value);
}

bool ns_text_is(ns_value map, const char *key, const char *text) {
    ns_value value;
    return ns_find(map, key, &value) && is_text(value, text);
}

bool ns_get_number(ns_value map, const char *key, double *number) {
    ns_value value;
    token found;
    if (!ns_find(map, key, &value) || !take(&value, &found) || found.kind != NUMBER) return false;
    *number = found.number;
    return isfinite(found.number);
}

bool ns_get_count(ns_value map, const char *key, uint32_t *count) {
    double number;
    if (!ns_get_number(map, key, &number) || number < 0 || number > UINT32_MAX) return false;
    *count = (uint32_t)number;
    return *count == number;
}

static bool open_list(ns_value map, const char *key, size_t length, ns_value *items) {
    token header;
    return ns_find(map, key, items) && take(items, &header) && header.kind == LIST && header.length == length;
}

bool ns_get_readings(ns_value map, const char *key, double *numbers, size_t length) {
    ns_value items;
    if (!open_list(map, key, length, &items)) return false;
    for (size_t i = 0; i < length; i++) {
        token item;
        if (!take(&items, &item)) return false;
        if (item.kind != NIL && !(item.kind == NUMBER && isfinite(item.number))) return false;
        numbers[i] = item.kind == NIL ? (double)NAN : item.number;
    }
    return true;
}

bool ns_get_numbers(ns_value map, const char *key, double *numbers, size_t length) {
    if (!ns_get_readings(map, key, numbers, length)) return false;
    while (length--)
        if (isnan(numbers[length])) return false;
    return true;
}

bool ns_get_flags(ns_value map, const char *key, bool *flags, size_t length) {
    ns_value items;
    if (!open_list(map, key, length, &items)) return false;
    for (size_t i = 0; i < length; i++) {
        token item;
        if (!take(&items, &item) || (item.kind != FLAG && item.kind != NUMBER)) return false;
        if (item.number != 0 && item.number != 1) return false;
        flags[i] = item.number == 1;
    }
    return true;
}

/* Frames. */

/* In place, since decoding only ever shortens. Returns the new length, or 0 if a code points past the end. */
static size_t undo_cobs(uint8_t *bytes, size_t length) {
    size_t from = 0, to = 0;
    while (from < length) {
        size_t run = bytes[from++] - 1u;
        if (run > length - from) return 0;
        memmove(bytes + to, bytes + from, run);
        from += run, to += run;
        if (run < COBS_LONGEST_RUN && from < length) bytes[to++] = 0;
    }
    return to;
}

static bool decode(uint8_t *bytes, size_t length, ns_value *message) {
    length = undo_cobs(bytes, length);
    if (length <= CRC_BYTES) return false;
    length -= CRC_BYTES;
    uint32_t crc = crc32_of(bytes, length);
    for (size_t i = 0; i < CRC_BYTES; i++)
        if (bytes[length + i] != (uint8_t)(crc >> 8 * i)) return false;
    *message = (ns_value){bytes, bytes + length};
    ns_value first = *message, rest = *message;
    token header;
    return take(&first, &header) && header.kind == MAP && skip(&rest) && rest.at == rest.end;
}

bool ns_deframe(ns_deframer *deframer, uint8_t byte, ns_value *message) {
    if (byte) {
        if (deframer->length < NS_MAX_FRAME) deframer->bytes[deframer->length++] = byte;
        return false;
    }
    size_t length = deframer->length;
    deframer->length = 0;
    if (length < NS_MAX_FRAME && decode(deframer->bytes, length, message)) return true;
    deframer->rejected += length > 0;
    return false;
}

/* Writing msgpack. */

static void put(ns_writer *writer, uint8_t byte) {
    if (writer->length < writer->capacity) writer->bytes[writer->length++] = byte;
    else writer->overflowed = true;
}

static void put_tagged(ns_writer *writer, uint8_t tag, uint64_t bits, unsigned size) {
    put(writer, tag);
    while (size--) put(writer, (uint8_t)(bits >> 8 * size));
}

void ns_put_map(ns_writer *writer, uint16_t pairs) {
    if (pairs < 16) put(writer, (uint8_t)(0x80 | pairs));
    else put_tagged(writer, 0xDE, pairs, 2);
}

void ns_put_list(ns_writer *writer, uint16_t items) {
    if (items < 16) put(writer, (uint8_t)(0x90 | items));
    else put_tagged(writer, 0xDC, items, 2);
}

void ns_put_text(ns_writer *writer, const char *text) {
    size_t length = strlen(text);
    if (length < 32) put(writer, (uint8_t)(0xA0 | length));
    else put_tagged(writer, 0xDA, length, 2);
    while (*text) put(writer, (uint8_t)*text++);
}

void ns_put_count(ns_writer *writer, uint32_t count) {
    if (count < 128) put(writer, (uint8_t)count);
    else put_tagged(writer, 0xCE, count, 4);
}

void ns_put_number(ns_writer *writer, double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    put_tagged(writer, 0xCB, bits, 8);
}

void ns_put_numbers(ns_writer *writer, const double *numbers, uint16_t length) {
    ns_put_list(writer, length);
    for (uint16_t i = 0; i < length; i++) {
        if (isnan(numbers[i])) ns_put_nil(writer);
        else ns_put_number(writer, numbers[i]);
    }
}

void ns_put_flag(ns_writer *writer, bool flag) { put(writer, flag ? 0xC3 : 0xC2); }

void ns_put_nil(ns_writer *writer) { put(writer, 0xC0); }

bool ns_send(ns_writer *writer, ns_write_fn *write, void *port) {
    uint32_t crc = crc32_of(writer->bytes, writer->length);
    for (unsigned i = 0; i < CRC_BYTES; i++) put(writer, (uint8_t)(crc >> 8 * i));
    if (writer->overflowed) return false;
    for (size_t from = 0; from <= writer->length;) {
        size_t run = 0;
        while (run < COBS_LONGEST_RUN && from + run < writer->length && writer->bytes[from + run]) run++;
        const uint8_t code = (uint8_t)(run + 1);
        write(port, &code, 1);
        if (run) write(port, writer->bytes + from, run);
        from += run + (run < COBS_LONGEST_RUN); /* A shorter run stands for the zero after it. */
    }
    const uint8_t delimiter = 0;
    write(port, &delimiter, 1);
    return true;
}
