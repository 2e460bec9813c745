/* The logic of three networks as plain loops. Usage: baseline events|control|text ROUNDS */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIZE = 25 };

/* Not static, so that the compiler keeps the stages that do not reach the result. */
struct { bool toggle, is_full; uint32_t count; } counters[SIZE];
double filters[SIZE];
struct { uint32_t window[9], next, checksum; } medians[SIZE];

static void events(uint32_t rounds) {
    for (uint32_t round = 0; round < rounds; round++) {
        for (int stage = 0; stage < SIZE; stage++) {
            counters[stage].toggle = !counters[stage].toggle;
            if (!counters[stage].toggle) continue;
            if (counters[stage].count == UINT32_MAX) break;
            counters[stage].is_full = ++counters[stage].count >= 1000;
        }
    }
    printf("RESULT = %u\n", counters[SIZE - 1].count);
}

static void control(uint32_t rounds) {
    for (uint32_t round = 0; round < rounds; round++) {
        double value = round;
        for (int stage = 0; stage < SIZE; stage++) {
            value = (value - filters[stage]) * 0.25 + filters[stage];
            value = value > 0 ? value : 0;
            filters[stage] = value = value < 1e9 ? value : 1e9;
        }
    }
    printf("RESULT = %.1f\n", filters[SIZE - 1]);
}

static uint32_t median(int stage, uint32_t input) {
    uint32_t sorted[9], checksum;
    medians[stage].window[medians[stage].next] = (input * 1664525 + 1013904223) / 65536;
    medians[stage].next = (medians[stage].next + 1) % 9;
    for (int i = 0, j; i < 9; i++) {
        const uint32_t value = medians[stage].window[i];
        for (j = i; j > 0 && sorted[j - 1] > value; j--) sorted[j] = sorted[j - 1];
        sorted[j] = value;
    }
    checksum = medians[stage].checksum ^ sorted[4];
    for (int bit = 0; bit < 8; bit++) checksum = checksum & 1 ? checksum >> 1 ^ 0xEDB88320 : checksum >> 1;
    medians[stage].checksum = checksum;
    return sorted[4] + checksum;
}

static void text(uint32_t rounds) {
    uint32_t value = 0;
    for (uint32_t round = 0; round < rounds; round++) {
        value = round;
        for (int stage = 0; stage < SIZE; stage++) value = median(stage, value);
    }
    printf("RESULT = %u\n", value);
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    const char *const name = arguments[1];
    (strcmp(name, "events") == 0 ? events : strcmp(name, "control") == 0 ? control : text)((uint32_t)atol(arguments[2]));
    return 0;
}
