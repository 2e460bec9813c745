/* Models of the pin registers of three chips, under the generated pins.h and its driver.
 * The test defines the chip, and PIN_A, PIN_B and SILENT_PIN. WATCH_A and WATCH_B are the words
 * that the generated start-up gives the two blocks. */
#include <cstdint>
#include <cstdio>
#include <map>

static uint32_t levels, accesses, flip_at, flip;
static bool line, is_pending;
static std::map<uint32_t, uint32_t> plain;

#if defined(NRF51)
/* DETECT is the OR of all pins' SENSE, and the PORT event is its rising edge. */
static bool detect;
static bool update() {
    bool any = false;
    for (int pin = 0; pin < 32; pin++) any |= (plain[0x50000700 + 4 * pin] >> 16 & 3) == (levels >> pin & 1 ? 2u : 3u);
    if (any && !detect) plain[0x4000617C] = 1;
    detect = any;
    return plain[0x4000617C] && plain[0x40006304] >> 31;
}
static uint32_t load(uint32_t address) { return address == 0x50000510 ? levels : plain[address]; }
static void store(uint32_t address, uint32_t value) { plain[address] = value; }
#elif defined(LPC17)
/* Port 0 latches each enabled edge until it is cleared. */
static uint32_t before, latched;
static bool update() {
    latched |= (levels & ~before & plain[0x40028090]) | (~levels & before & plain[0x40028094]);
    before = levels;
    return latched != 0;
}
static uint32_t load(uint32_t address) { return address == 0x2009C014 ? levels : plain[address]; }
static void store(uint32_t address, uint32_t value) {
    if (address == 0x4002808C) latched &= ~value;
    else plain[address] = value;
}
#else
/* Port 0 of the MPS2 latches each enabled pin whose level is its polarity. */
static uint32_t polarity, enabled, latched;
static bool update() { return (latched |= enabled & ~(levels ^ polarity)) != 0; }
static uint32_t load(uint32_t address) { return address == 0x40010000 ? levels : plain[address]; }
static void store(uint32_t address, uint32_t value) {
    if (address == 0x40010020) enabled |= value;
    if (address == 0x40010030) polarity |= value;
    if (address == 0x40010034) polarity &= ~value;
    if (address == 0x40010038) latched &= ~value;
}
#endif

/* The interrupt controller remembers a rising line. */
static void settle() {
    const bool is_high = update();
    is_pending |= is_high && !line;
    line = is_high;
}

static void step() {
    if (++accesses == flip_at) levels ^= flip;
    settle();
}

struct Register {
    uint32_t address;
    operator uint32_t() const { return step(), load(address); }
    void operator=(uint32_t value) const { step(), store(address, value), settle(); }
    void operator|=(uint32_t value) const { *this = uint32_t(*this) | value; }
};

#define RTFM_PORT_H
#define RTFM_REGISTER(address) (Register{(uint32_t)(address)})
static void rtfm_port_enter() {}
static void rtfm_port_leave() {}
void rtfm_fault(const char *, const char *), rtfm_warning(const char *, const char *), rtfm_halt();
int64_t rtfm_wall_clock(), rtfm_now();
#include "pins.h"

static uint32_t watch_word(int interrupt, bool has_follower) {
    uint32_t words[ST_DRIVER_WORDS];
    return ST_WATCH_PINS(words, interrupt, has_follower);
}

static uint32_t a[4] = {0, 0, 0, WATCH_A}, b[4] = {0, 0, 0, WATCH_B}, a_events, b_events, interrupts;

static void serve() {
    for (int round = 0; round < 100 && (is_pending || line); round++) {
        is_pending = false;
        interrupts++;
        a_events += pins_have_changed(a, 1);
        b_events += pins_have_changed(b, 1);
    }
}

static void change(uint32_t pins) {
    levels ^= pins;
    settle();
    serve();
}

static const char *words(const char *fault) { return fault != NULL ? fault : "open"; }

int main() {
    uint32_t unopened[4] = {0, 0, 0, WATCH_A}, polled[4] = {0}, lost = 0, surplus = 0;
    pins_open(a, PIN_A, 1, false);
    pins_open(b, PIN_B, 1, false);
    /* A further block that opens the same pin must not end the watch. */
    pins_open(polled, PIN_A, 1, false);
    serve();
    const uint32_t mask_a = pins_mask(a, 1), mask_b = pins_mask(b, 1);
    /* One pin changes, and the other at each register access of the handler in turn. */
    for (uint32_t first : {mask_a, mask_b}) {
        for (uint32_t at = 1; at <= 120; at++) {
            a_events = b_events = interrupts = accesses = 0;
            flip_at = at, flip = first ^ mask_a ^ mask_b;
            change(first);
            flip_at = 0;
            if (accesses < at) change(flip);
            change(mask_b);
            lost += a_events != 1 || b_events != 2;
            surplus += interrupts > 3;
        }
    }
    printf("rounds with a lost change: %u, with more interrupts than changes: %u\n", lost, surplus);
    printf("%s\n%s\n", words(pins_open(a, PIN_A, 1, false)), words(pins_open(a, PIN_B, 1, false)));
    printf("%s\n%s\n", words(pins_open(unopened, SILENT_PIN, 1, false)), words(pins_open(polled, "P3.16", 1, false)));
}
