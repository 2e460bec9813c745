/* Structured Text on numbers. Every operation is defined for all operands, and agrees with FORTE:
 * integers wrap, division by zero gives 0, and a real rounds half to even. */
#ifndef ST_NUMBERS_H
#define ST_NUMBERS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __GNUC__
#define ST_LIKELY(condition) __builtin_expect(!!(condition), 1)
#else
#define ST_LIKELY(condition) (condition)
#endif

/* `self` is a local copy of the block, and the code stores what has to last in `kept`. So a
 * compiler keeps inputs in registers, and folds parameters. Where size counts, both are the block. */
#ifdef __OPTIMIZE_SIZE__
#define ST_WORK_ON_COPY(T, block) T *const kept = &block, *const self RTFM_MAYBE_UNUSED = kept
#else
#define ST_WORK_ON_COPY(T, block) T *const kept = &block, copy = *kept, *const self RTFM_MAYBE_UNUSED = &copy
#endif

static inline bool st_is_little_endian(void) {
    const uint16_t one = 1;
    return *(const unsigned char *)&one == 1;
}

static inline void st_reverse_bytes(void *value, size_t size) {
    unsigned char *bytes = (unsigned char *)value;
    for (size_t low = 0, high = size - 1; low < high; low++, high--) {
        const unsigned char kept = bytes[low];
        bytes[low] = bytes[high];
        bytes[high] = kept;
    }
}

/* Comparisons are functions too, so that a compiler does not warn of one that always holds. */
#define ST_SCALAR(name, T) \
    static inline bool st_eq_##name(T a, T b) { return a == b; } \
    static inline bool st_ne_##name(T a, T b) { return a != b; } \
    static inline bool st_lt_##name(T a, T b) { return a < b; } \
    static inline bool st_le_##name(T a, T b) { return a <= b; } \
    static inline bool st_gt_##name(T a, T b) { return a > b; } \
    static inline bool st_ge_##name(T a, T b) { return a >= b; } \
    static inline T st_lesser_##name(T a, T b) { return a < b ? a : b; } \
    static inline T st_greater_##name(T a, T b) { return a > b ? a : b; } \
    static inline T st_big_endian_##name(T a) { \
        if (st_is_little_endian()) st_reverse_bytes(&a, sizeof a); \
        return a; \
    } \
    static inline T st_little_endian_##name(T a) { \
        if (!st_is_little_endian()) st_reverse_bytes(&a, sizeof a); \
        return a; \
    }

/* U is an unsigned type that is not promoted to int, so arithmetic in it wraps. */
#define ST_INTEGER(name, T, U) \
    ST_SCALAR(name, T) \
    static inline T st_add_##name(T a, T b) { return (T)((U)a + (U)b); } \
    static inline T st_sub_##name(T a, T b) { return (T)((U)a - (U)b); } \
    static inline T st_mul_##name(T a, T b) { return (T)((U)a * (U)b); } \
    static inline T st_neg_##name(T a) { return (T)(0u - (U)a); }

#define ST_SIGNED_TYPE(name, T, U) \
    ST_INTEGER(name, T, U) \
    static inline T st_div_##name(T a, T b) { \
        return (T)(b == 0 ? 0 : b == -1 ? st_neg_##name(a) : a / b); \
    } \
    static inline T st_mod_##name(T a, T b) { return (T)(b == 0 || b == -1 ? 0 : a % b); } \
    static inline T st_abs_##name(T a) { return (T)(a < 0 ? st_neg_##name(a) : a); }

/* A negative count gives 0, as in FORTE. */
#define ST_UNSIGNED_TYPE(name, T, U, bits) \
    ST_INTEGER(name, T, U) \
    static inline T st_div_##name(T a, T b) { return (T)(b == 0 ? 0 : a / b); } \
    static inline T st_mod_##name(T a, T b) { return (T)(b == 0 ? 0 : a % b); } \
    static inline T st_abs_##name(T a) { return a; } \
    static inline T st_and_##name(T a, T b) { return (T)(a & b); } \
    static inline T st_or_##name(T a, T b) { return (T)(a | b); } \
    static inline T st_xor_##name(T a, T b) { return (T)(a ^ b); } \
    static inline T st_not_##name(T a) { return (T)~(U)a; } \
    static inline T st_shl_##name(T a, int64_t n) { return (T)(n < 0 || n >= bits ? 0 : (U)a << n); } \
    static inline T st_shr_##name(T a, int64_t n) { return (T)(n < 0 || n >= bits ? 0 : (U)a >> n); } \
    static inline T st_rol_##name(T a, int64_t n) { \
        return (T)(n < 0 ? 0 : st_shl_##name(a, n % bits) | st_shr_##name(a, bits - n % bits)); \
    } \
    static inline T st_ror_##name(T a, int64_t n) { \
        return (T)(n < 0 ? 0 : st_rol_##name(a, bits - n % bits)); \
    }

#define ST_REAL_TYPE(name, T, U, f) \
    ST_SCALAR(name, T) \
    static inline T st_div_##name(T a, T b) { return b == 0 ? 0 : a / b; } \
    static inline T st_abs_##name(T a) { return a < 0 ? -a : a; } \
    static inline T st_sqrt_##name(T a) { return sqrt##f(a); } \
    static inline T st_log_##name(T a) { return log##f(a); } \
    static inline T st_log10_##name(T a) { return log10##f(a); } \
    static inline T st_exp_##name(T a) { return exp##f(a); } \
    static inline T st_sin_##name(T a) { return sin##f(a); } \
    static inline T st_cos_##name(T a) { return cos##f(a); } \
    static inline T st_tan_##name(T a) { return tan##f(a); } \
    static inline T st_asin_##name(T a) { return asin##f(a); } \
    static inline T st_acos_##name(T a) { return acos##f(a); } \
    static inline T st_atan_##name(T a) { return atan##f(a); } \
    static inline T st_atan2_##name(T y, T x) { return atan2##f(y, x); } \
    static inline U st_bits_of_##name(T a) { \
        U bits; \
        memcpy(&bits, &a, sizeof bits); \
        return bits; \
    } \
    static inline T st_##name##_of_bits(U bits) { \
        T a; \
        memcpy(&a, &bits, sizeof a); \
        return a; \
    }

ST_SIGNED_TYPE(sint, int8_t, uint32_t)
ST_SIGNED_TYPE(int, int16_t, uint32_t)
ST_SIGNED_TYPE(dint, int32_t, uint32_t)
ST_SIGNED_TYPE(lint, int64_t, uint64_t)
ST_UNSIGNED_TYPE(usint, uint8_t, uint32_t, 8)
ST_UNSIGNED_TYPE(uint, uint16_t, uint32_t, 16)
ST_UNSIGNED_TYPE(udint, uint32_t, uint32_t, 32)
ST_UNSIGNED_TYPE(ulint, uint64_t, uint64_t, 64)
ST_REAL_TYPE(real, float, uint32_t, f)
ST_REAL_TYPE(lreal, double, uint64_t, )
ST_SCALAR(boolean, bool)

static inline bool st_and_boolean(bool a, bool b) { return a && b; }
static inline bool st_or_boolean(bool a, bool b) { return a || b; }
static inline bool st_xor_boolean(bool a, bool b) { return a != b; }
static inline bool st_shl_boolean(bool a, int64_t n) { return a && n == 0; }
static inline bool st_shr_boolean(bool a, int64_t n) { return a && n == 0; }
static inline bool st_rol_boolean(bool a, int64_t n) { return a && n >= 0; }
static inline bool st_ror_boolean(bool a, int64_t n) { return a && n >= 0; }
static inline bool st_lowest_bit(uint64_t bits) { return bits & 1; }
static inline double st_expt_lreal(double base, double exponent) { return pow(base, exponent); }
static inline bool st_is_valid(double real) { return isfinite(real); }

/* What no 64-bit type holds, NaN too, becomes the least LINT. */
static inline int64_t st_truncate(double real) {
    if (real >= -0x1p63 && real < 0x1p63) return (int64_t)real;
    return real >= 0x1p63 && real < 0x1p64 ? (int64_t)(uint64_t)real : INT64_MIN;
}

static inline int64_t st_round(double real) { return st_truncate(rint(real)); }

static inline uint64_t st_from_bcd(uint64_t bits) {
    uint64_t number = 0;
    for (uint64_t weight = 1; bits != 0; bits >>= 4, weight *= 10) number += (bits & 15) * weight;
    return number;
}

static inline uint64_t st_to_bcd(uint64_t number) {
    uint64_t bits = 0;
    for (unsigned shift = 0; shift < 64; shift += 4, number /= 10) bits |= (number % 10) << shift;
    return bits;
}

static inline bool st_is_valid_bcd(uint64_t bits) { return st_to_bcd(st_from_bcd(bits)) == bits; }

static inline bool st_in_range(int64_t index, int64_t low, int64_t high, const char *place) {
    if (index >= low && index <= high) return true;
    rtfm_fault(place, "an index is out of range");
    return false;
}

/* The element at `index` of an array of T with the bounds `low` and `high`. Out of range it is a
 * scratch value: reads give 0, writes go nowhere. The index is evaluated twice. */
#define ST_AT(T, array, index, low, high, place) \
    (*(st_in_range(index, low, high, place) ? &(array).at[(int64_t)(index) - (low)] : (T[1]){0}))

/* ST_AT for an index that must be evaluated once, and so is kept in `variable`. */
#define ST_AT_VIA(variable, T, array, index, low, high, place) \
    (*(variable = (index), &ST_AT(T, array, variable, low, high, place)))

/* A computed value as an object, which has an address. */
#define ST_STORED(T, value) (*(T[1]){value})

static inline uint64_t st_get_part(uint64_t whole, int bits, int parts, int64_t index, const char *place) {
    if (!st_in_range(index, 0, parts - 1, place)) return 0;
    return whole >> index * bits & (((uint64_t)1 << bits) - 1);
}

static inline uint64_t st_set_part(uint64_t whole, int bits, int parts, int64_t index, const char *place, uint64_t part) {
    if (!st_in_range(index, 0, parts - 1, place)) return whole;
    return (whole & ~((((uint64_t)1 << bits) - 1) << index * bits)) | part << index * bits;
}

/* A FOR loop counts its rounds, so it also ends where its last value is the greatest of its type. */
typedef struct {
    uint64_t value, step, further_rounds;
    bool goes_on;
} st_loop;

static inline st_loop st_loop_ulint(uint64_t first, uint64_t last, int64_t step, const char *place) {
    st_loop loop = {first, (uint64_t)step, 0, step > 0 ? first <= last : step < 0 && first >= last};
    if (step == 0) rtfm_fault(place, "the step of a FOR loop is 0");
    if (loop.goes_on) loop.further_rounds = step > 0 ? (last - first) / loop.step : (first - last) / (0 - loop.step);
    return loop;
}

static inline st_loop st_loop_lint(int64_t first, int64_t last, int64_t step, const char *place) {
    const uint64_t sign = (uint64_t)1 << 63;
    st_loop loop = st_loop_ulint((uint64_t)first ^ sign, (uint64_t)last ^ sign, step, place);
    loop.value = (uint64_t)first;
    return loop;
}

static inline bool st_loop_next(st_loop *loop) {
    if (!loop->goes_on) return false;
    loop->goes_on = loop->further_rounds-- != 0;
    loop->value += loop->step;
    return true;
}

/* How to go on after a part of a very long algorithm. */
typedef enum { ST_FLOW_ON, ST_FLOW_NO_ARM, ST_FLOW_EXIT, ST_FLOW_CONTINUE, ST_FLOW_RETURN } st_flow;

/* Repeats the first `period` elements of an array until there are `count`. */
static inline void st_repeat(void *elements, size_t size, size_t period, size_t count) {
    for (size_t done = period; done < count; done *= 2) {
        memcpy((char *)elements + done * size, elements, (done < count - done ? done : count - done) * size);
    }
}

static inline int64_t st_now(void) { return rtfm_wall_clock(); }
static inline int64_t st_now_monotonic(void) { return rtfm_now(); }
static inline void st_halt(void) { rtfm_halt(); }
static inline void st_no_input(void) { rtfm_warning("F_MUX", "K selects no input"); }

/* The handler of a service block marks an output by counting it up. */
static inline void st_mark(uint8_t *mark) { *mark = (uint8_t)(*mark < 2 ? *mark + 1 : 2); }

static inline bool st_take_mark(uint8_t *mark) {
    if (*mark == 0) return false;
    --*mark;
    return true;
}

static inline void st_check_marks(uint8_t *marks, size_t count, const char *event) {
    for (size_t output = 0; output < count; output++) {
        if (marks[output] != 0) rtfm_fault(event, "an output was emitted twice, or is not among those that this input causes");
        marks[output] = 0;
    }
}

/* The words that the driver of an I/O block keeps. ST_PINS_FIRST is its first pin plus 1, and
 * ST_PINS_LEVELS what it last saw. */
enum { ST_PINS_FIRST, ST_PINS_ARE_OPEN, ST_PINS_LEVELS, ST_PINS_WATCH, ST_DRIVER_WORDS };

/* ST_PINS_WATCH is 0 unless the block is bound to an interrupt. It then tells whether another block
 * follows in that handler, and which entry of the board's [pin-interrupts] that is. */
enum { ST_PINS_ARE_BOUND = 1, ST_PINS_HAVE_FOLLOWER = 2, ST_PINS_INTERRUPT_SHIFT = 2 };
#define ST_WATCH_PINS(words, interrupt, has_follower) \
    ((words)[ST_PINS_WATCH] = ST_PINS_ARE_BOUND | ((has_follower) ? ST_PINS_HAVE_FOLLOWER : 0) | (interrupt) << ST_PINS_INTERRUPT_SHIFT)

#endif
