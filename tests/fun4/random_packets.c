/* A service block that feeds its device's decoders. Each input is an allocation of its exact size. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "FUZZ.h"
#include "net.h"

enum { ROUNDS = 50000, MOST_BYTES = 400 };

static uint32_t next(uint32_t below) {
    static uint64_t state = 8;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 33) % below;
}

/* Noise, or a few changes to bytes that are good. */
static size_t spoil(uint8_t *bytes, size_t count) {
    static const uint8_t telling[] = {0x00, 0x01, 0x02, 0x40, 0x41, 0x50, 0x55, 0x56, 0x61, 0x76, 0x7f, 0x80, 0xff};
    const bool is_noise = next(8) == 0;
    if (is_noise) count = next(MOST_BYTES / 2);
    for (size_t index = 0; is_noise && index < count; index++) bytes[index] = (uint8_t)next(256);
    for (uint32_t changes = next(4); changes > 0; changes--) {
        const size_t at = next((uint32_t)count + 1);
        const uint32_t change = next(8);
        if (change == 0) count = at;
        if (change == 1) memmove(bytes + at + 1, bytes + at, count++ - at);
        if (change >= 2 && change <= 3 && at < count) {
            /* Where this byte ends a length, the string grows to match it. */
            const size_t more = next(9), added = more * (change - 1);
            memmove(bytes + at + 1 + added, bytes + at + 1, count - at - 1);
            bytes[at] += (uint8_t)more;
            count += added;
        } else {
            bytes[at] = next(2) ? telling[next(sizeof telling)] : (uint8_t)next(256);
        }
    }
    return count;
}

static size_t encode(const net_field *fields, net_writer writer) {
    for (; fields->type != NULL; fields++) rtfm_encode(&writer, fields->type, fields->value);
    return writer.at;
}

static bool feed(net_endpoint *endpoint, const uint8_t *good, size_t count, uint8_t *fed, size_t *fed_count) {
    memcpy(fed, good, count);
    *fed_count = count = spoil(fed, count);
    uint8_t *const exact = memcpy(malloc(count), fed, count);
    const uint64_t dropped = endpoint != NULL ? endpoint->dropped : 0;
    if (endpoint != NULL) rtfm_endpoint_take(endpoint, exact, count);
    const bool is_taken = endpoint != NULL ? endpoint->dropped == dropped : rtfm_net_receive(exact, count);
    free(exact);
    return is_taken;
}

void fb_FUZZ_REQ(fb_FUZZ *self) {
    static const uint8_t unread[] = {0x76, 0, 2, 0x55, 0, 1, 0, 9, 0, 0, 0x76, 0, 2, 0x41, 0x40};
    uint8_t good[MOST_BYTES], fed[MOST_BYTES];
    unsigned packets = 0, others = 0, messages = 0;
    size_t count;
    for (unsigned round = 0; round < ROUNDS; round++) {
        const net_field *const fields = rtfm_endpoints[0].received;
        if (feed(&rtfm_endpoints[0], good, encode(fields, (net_writer){good, 0, NET_PROFILE}), fed, &count)) {
            packets++;
            if (encode(fields, (net_writer){good, 0, NET_PROFILE}) != count || memcmp(good, fed, count) != 0) rtfm_fault("fuzz", "it encodes other bytes");
        }
        others += feed(&rtfm_endpoints[1], unread, sizeof unread, fed, &count);
        net_writer header = {good, 0, NET_BARE};
        rtfm_encode_number(&header, rtfm_incoming[0].id, 4);
        rtfm_encode_number(&header, 0, 6);
        messages += feed(NULL, good, encode(rtfm_incoming[0].fields, header), fed, &count);
    }
    printf("packets %u unread %u messages %u\n", packets, others, messages);
    (void)self;
}
