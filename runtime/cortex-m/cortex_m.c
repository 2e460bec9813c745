/* The kernel on a Cortex-M: one stack, and tasks that run inside interrupt handlers.
 *
 * A release queues a job and pends the dispatcher of its level. The controller then does all the
 * scheduling: it starts the most urgent dispatcher above BASEPRI, and nests it on the stack.
 *
 * There is no tick. Time is the board's free-running 32-bit counter, read against an epoch. The
 * epoch moves only by whole multiples of RTFM_TICKS, which last exactly RTFM_NANOSECONDS, so no
 * rounding adds up. The timer's interrupt comes at least every RTFM_LONGEST_SLEEP to move it, long
 * before the counter has gone round. */
#include "host.h"

#include "board_timer.h"

#if RTFM_NANOSECONDS * RTFM_TICKS < 0x80000000
typedef uint32_t product;
#else
typedef uint64_t product;
#endif

static const uint8_t dispatchers[RTFM_LEVELS] = {RTFM_DISPATCHERS};
static rtfm_time epoch;
static uint32_t epoch_count, outer_mask;
volatile bool rtfm_is_halted;
#if RTFM_HAS_START_CODE
bool rtfm_has_started;
#endif

RTFM_WEAK void rtfm_on_start(void) {}

void rtfm_port_enter(void) { outer_mask = rtfm_mask_all(); }
void rtfm_port_leave(void) { rtfm_restore_mask(outer_mask); }

static RTFM_INLINE void set_bit(volatile uint32_t *registers, uint32_t vector) { registers[vector / 32] = 1u << vector % 32; }

/* A more urgent task starts before this returns. */
void rtfm_port_wake(rtfm_level level) {
    set_bit(RTFM_NVIC_PEND, dispatchers[level - 1]);
    rtfm_port_leave();
    rtfm_settle();
}

/* The timer is set in its own interrupt only. */
void rtfm_port_set_timer(void) {
#if RTFM_TIMER_VECTOR < 0
    RTFM_REGISTER(0xE000ED04u) = 1u << 26;
#else
    set_bit(RTFM_NVIC_PEND, RTFM_TIMER_VECTOR);
#endif
}

RTFM_DISTINCT void rtfm_dispatch(rtfm_level level) {
#if RTFM_MEASURES
    const rtfm_time start = rtfm_own_clock();
#endif
    rtfm_host_throttle(true);
    for (rtfm_context job; !rtfm_is_halted; rtfm_run(&job)) {
        const uint32_t outer = rtfm_mask_all();
        const bool has_job = rtfm_take(level, &job);
        rtfm_restore_mask(outer);
        if (!has_job) break;
    }
    if (rtfm_is_in_background() && rtfm_is_halted) {
        rtfm_mask_all();
        rtfm_host_idle();
    }
#if RTFM_MEASURES
    rtfm_probe_end(NULL, start);
#endif
}

static RTFM_INLINE rtfm_time time_of(uint32_t ticks) {
    return (rtfm_time)(ticks / RTFM_TICKS) * RTFM_NANOSECONDS + (rtfm_time)((product)(ticks % RTFM_TICKS) * RTFM_NANOSECONDS / RTFM_TICKS);
}

/* Rounded up, so that no alarm comes early. */
static uint32_t ticks_of(uint32_t time) {
    return time / RTFM_NANOSECONDS * RTFM_TICKS + (uint32_t)(((product)(time % RTFM_NANOSECONDS) * RTFM_TICKS + RTFM_NANOSECONDS - 1) / RTFM_NANOSECONDS);
}

rtfm_time rtfm_now(void) {
    const uint32_t outer = rtfm_mask_all(), ticks = board_timer_count() - epoch_count;
    const rtfm_time start = epoch;
    rtfm_restore_mask(outer);
    return start + time_of(ticks);
}

int64_t rtfm_wall_clock(void) { return rtfm_now(); }
void rtfm_halt(void) { rtfm_is_halted = true; }

#if RTFM_HAS_CORE
/* On one stack a task can only wait by keeping the processor. */
void rtfm_sleep(rtfm_time time) {
#if RTFM_MEASURES
    /* So that a measured time holds the whole sleep, even if the task was preempted in it. */
    for (const rtfm_time start = rtfm_own_clock(); rtfm_own_clock() - start < time;) {}
#else
    for (const rtfm_time start = rtfm_now(); rtfm_now() - start < time;) {}
#endif
}
#endif

#if RTFM_MEASURES
rtfm_time rtfm_port_processor_time(void) { return rtfm_now(); }
#endif

#if RTFM_STOPS_CLOCK
/* The count at which the timer interrupts next. */
static uint32_t wake_count;

uint32_t rtfm_stop_clock(void) { return board_timer_count(); }

void rtfm_resume_clock(uint32_t stopped_at) {
    const uint32_t pause = board_timer_count() - stopped_at;
    epoch_count += pause;
    if ((int32_t)(wake_count - stopped_at) > 0) board_timer_wake_at(wake_count += pause);
}
#endif

/* Nothing preempts this handler, so it owns the epoch and the timer. */
void RTFM_TIMER_HANDLER(void) {
#if RTFM_MEASURES
    const rtfm_time start = rtfm_own_clock();
#endif
    uint32_t wake;
    do {
        board_timer_acknowledge();
        const uint32_t ticks = board_timer_count() - epoch_count, rest = ticks % RTFM_TICKS;
        epoch_count += ticks - rest;
        epoch += time_of(ticks - rest);
        const rtfm_time sleep = rtfm_host_release(epoch + time_of(rest)) - epoch;
        wake = epoch_count + ticks_of(sleep <= 0 ? 0 : sleep < RTFM_LONGEST_SLEEP ? (uint32_t)sleep : RTFM_LONGEST_SLEEP);
        board_timer_wake_at(wake);
    } while ((int32_t)(wake - board_timer_count()) <= 0);
#if RTFM_STOPS_CLOCK
    wake_count = wake;
#endif
#if RTFM_MEASURES
    rtfm_probe_end(NULL, start);
#endif
}

/* By whole words, which is all that a Cortex-M0 allows. */
static void enable(uint32_t vector, uint32_t priority) {
    volatile uint32_t *const word = &RTFM_REGISTER(0xE000E400u + (vector & ~3u));
    *word = (*word & ~(0xFFu << vector % 4 * 8)) | priority << vector % 4 * 8;
    set_bit(RTFM_NVIC_ENABLE, vector);
}

void rtfm_main(void) {
    static const uint8_t sources[] = {RTFM_SOURCE_VECTORS 0};
    rtfm_mask_all();
    rtfm_host_start();
    rtfm_on_start();
    for (rtfm_level level = 1; level <= RTFM_LEVELS; level++) enable(dispatchers[level - 1], RTFM_NVIC_PRIORITY(level));
    for (size_t index = 1; index < sizeof sources; index++) enable(sources[index - 1], 0);
    board_timer_start();
    epoch_count = board_timer_count();
    rtfm_fire(rtfm_startup, NULL, 0);
#if RTFM_HAS_START_CODE
    /* Time 0 is here, so that no start function eats into a deadline. */
    epoch_count = board_timer_count();
    rtfm_has_started = true;
#endif
    rtfm_port_set_timer();
    /* An interrupt ends the sleep although it is masked, so none can slip in before the sleep. */
    for (;;) {
        __asm__ volatile("cpsie i\n\tisb\n\tcpsid i" ::: "memory");
        rtfm_host_idle();
        rtfm_host_sleep();
    }
}
