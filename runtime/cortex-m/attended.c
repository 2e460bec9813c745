/* A board under `fun4 run` or `fun4 measure`: stimuli, the end of the run, and reports.
 *
 * A report is a small record with the raw bytes of a block. fun4 puts it into words, with the names
 * and the layouts that it reads from the image, so a traced event costs the board little time. */
#include <string.h>

#include "host.h"
#include "st_numbers.h"
#include "st_text.h"
#include "st_describe.h"

#define MILLISECOND INT64_C(1000000)
#define PAINT 0xC5ACCE55u
enum { MOST_PAINTED_WORDS = 1 << 16 };

/* fun4 knows these by their numbers. A text is sent as BEGIN and any number of TEXT. */
typedef enum { QUESTION, EVENT, BEGIN, TEXT, CONSOLE, LOST, MISSED, FAULT, WARNING, PROBE, CRASH, STUCK, END, JOB, EARLY, MERGED } kind;

/* As on posix: the timers stop, the shutdown event runs out, and the last tasks return. Each stage
 * ends when no task is ready, or after its time. */
static enum { RUNNING, STOPPED, DRAINING, RETURNING } stage;
static const rtfm_time patience[] = {500 * MILLISECOND, MILLISECOND, 500 * MILLISECOND, 2000 * MILLISECOND};

extern uint32_t rtfm_stack_limit[], rtfm_stack_top[];
static uint32_t input, output;
static rtfm_time limit, next_question, stage_end;
static const rtfm_stimulus *stimulus = rtfm_stimuli;
static bool has_been_idle;

static void send(kind what, uint32_t subject, uint32_t detail, const void *bytes, size_t count) {
    const uint32_t outer = rtfm_mask_all();
    const rtfm_time now = rtfm_timestamp();
    const uint32_t head[] = {(uint32_t)now, (uint32_t)(now >> 32), what, subject, detail, count};
    rtfm_transfer(RTFM_WRITE, output, head, sizeof head);
    for (size_t left = count, rest; left > 0; left = rest) {
        rest = (size_t)rtfm_transfer(RTFM_WRITE, output, (const char *)bytes + count - left, left);
        if (rest >= left) rtfm_exit(2);
    }
    rtfm_restore_mask(outer);
}

static void tell(kind what) { send(what, 0, 0, NULL, 0); }

static RTFM_INLINE void spin(uint32_t instructions) {
    uint32_t rounds = instructions / 2;
    __asm__ volatile(".syntax unified\n1:\tsubs %0, #1\n\tbne 1b" : "+l"(rounds) : : "cc", "memory");
}

#if RTFM_THROTTLE_PERIOD
/* QEMU runs faster than the board here, so SysTick wastes the surplus while tasks run. */
#define SYSTICK_CONTROL RTFM_REGISTER(0xE000E010u)
#define SYSTICK_RELOAD RTFM_REGISTER(0xE000E014u)
#define SYSTICK_VALUE RTFM_REGISTER(0xE000E018u)
enum { SYSTICK_RUNS = 1, SYSTICK_INTERRUPTS = 2, SYSTICK_ON_CORE_CLOCK = 4, SYSTICK_LARGEST = 0xFFFFFF };

static uint32_t throttle_reload;

__attribute__((naked)) void rtfm_throttle(void) { __asm__ volatile(".rept " RTFM_WASTED_INSTRUCTIONS " - 1\n\tnop\n\t.endr\n\tbx lr"); }

/* The board file need not give the clock of QEMU's SysTick, so some periods are timed first. */
static void start_throttle(void) {
    enum { PERIODS = 8 };
    SYSTICK_RELOAD = SYSTICK_LARGEST;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_ON_CORE_CLOCK | SYSTICK_RUNS;
    spin(PERIODS * RTFM_THROTTLE_PERIOD);
    throttle_reload = (SYSTICK_LARGEST - SYSTICK_VALUE) / PERIODS;
    SYSTICK_RELOAD = throttle_reload;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_ON_CORE_CLOCK | SYSTICK_INTERRUPTS | SYSTICK_RUNS;
}

/* If the user's C has taken SysTick over, it is left alone. */
void rtfm_host_throttle(bool is_on) {
    if (SYSTICK_RELOAD == throttle_reload) SYSTICK_CONTROL = SYSTICK_ON_CORE_CLOCK | SYSTICK_INTERRUPTS | (is_on ? SYSTICK_RUNS : 0);
}
#else
static void start_throttle(void) {}
#endif

/* QEMU skips the time of a sleep. In doing so it can skip past the interrupt of a periodic timer,
 * so a program with bound interrupts stays awake. */
void rtfm_host_sleep(void) {
    if (RTFM_HAS_BOUND_INTERRUPTS && !RTFM_MEASURES) {
        rtfm_host_throttle(false);
        rtfm_restore_mask(0);
        spin(2000);
        rtfm_mask_all();
    } else {
        rtfm_wait_for_interrupt();
    }
}

static uint32_t *painted_from(void) {
    return rtfm_stack_top - rtfm_stack_limit > MOST_PAINTED_WORDS ? (uint32_t *)((uint32_t)rtfm_stack_top - 4 * MOST_PAINTED_WORDS) : rtfm_stack_limit;
}

/* Some of QEMU's machines ignore an access below the RAM, where a chip has a fault. A stack that
 * overflows would go unnoticed there, so the memory protection unit forbids those addresses. */
static void guard_stack(void) {
#if RTFM_HAS_OWN_C && RTFM_HAS_BASEPRI
    enum { GUARD_BITS = 24, GUARD = 1 << GUARD_BITS, ENABLE = 1, REGION_0 = 1 << 4, DEFAULT_MAP = 1 << 2 };
    volatile uint32_t start = (uint32_t)rtfm_stack_limit - GUARD;
    const bool has_unit = (RTFM_REGISTER(0xE000ED90u) & 0xFF00) != 0, holds_code = (uint32_t)rtfm_main - start < GUARD;
    if (!has_unit || holds_code || start % GUARD != 0) return;
    RTFM_REGISTER(0xE000ED9Cu) = start | REGION_0;
    RTFM_REGISTER(0xE000EDA0u) = (GUARD_BITS - 1) << 1 | ENABLE;
    RTFM_REGISTER(0xE000ED94u) = DEFAULT_MAP | ENABLE;
    rtfm_settle();
#endif
}

void rtfm_host_start(void) {
    guard_stack();
    volatile uint32_t *word = painted_from(), *in_use;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    while (word < in_use) *word++ = PAINT;
    input = rtfm_open_terminal(false);
    output = rtfm_open_terminal(true);
    start_throttle();
}

static void finish(void) {
#if RTFM_MEASURES
    /* An empty probe shows what the stopwatch itself takes. */
    static rtfm_probe empty = {.function = UINT32_MAX};
    rtfm_probe_end(&empty, rtfm_own_clock());
    for (const rtfm_probe *probe = rtfm_probes; probe != NULL; probe = probe->next) send(PROBE, probe->function, 0, &probe->longest, sizeof probe->longest);
    for (uint32_t mark = 0; mark < rtfm_mark_count; mark++) {
        if (rtfm_marks[mark]) send(PROBE, rtfm_first_mark + mark, 0, &empty.longest, sizeof empty.longest);
    }
#endif
    const uint32_t *word = painted_from();
    while (*word == PAINT) word++;
    send(END, (uint32_t)rtfm_stack_top - (uint32_t)word, word == rtfm_stack_limit, NULL, 0);
    rtfm_exit(0);
}

static void next_stage(void) {
    if (stage == RETURNING) {
        tell(STUCK);
        finish();
    }
    stage++;
    stage_end = rtfm_now() + patience[stage];
    if (stage == DRAINING && !RTFM_MEASURES) rtfm_signal(rtfm_shutdown, NULL);
    if (stage == RETURNING) rtfm_halt();
}

rtfm_time rtfm_host_release(rtfm_time now) {
    /* fun4 answers with the end of the run. It may take its time, which the board does not feel. */
    if (now >= next_question) {
        const uint32_t stopped_at = rtfm_stop_clock();
        tell(QUESTION);
        if (rtfm_transfer(RTFM_READ, input, &limit, sizeof limit) != 0) rtfm_exit(2);
        next_question = now + 50 * MILLISECOND;
        rtfm_resume_clock(stopped_at);
    }
    if (rtfm_is_halted && stage < DRAINING) stage = DRAINING, stage_end = now;
    /* With a task in the background the board is never idle, so it is looked at each millisecond. */
    if (rtfm_is_in_background() && stage != RUNNING) rtfm_host_idle();
    has_been_idle |= rtfm_is_in_background();
    while (stage == RUNNING) {
        /* As in the simulator, a stimulus at time 0 finds the blocks started. */
        const bool is_held = stimulus->at == 0 && !has_been_idle && now < patience[RUNNING];
        const rtfm_time due = is_held ? (RTFM_HAS_BACKGROUND ? now + MILLISECOND : patience[RUNNING]) : stimulus->at, next = due < rtfm_next_alarm() ? due : rtfm_next_alarm();
        const rtfm_time end = is_held && limit < due ? due : limit;
        if (next > end && now >= end) break;
        if (next > now) return next < end ? next : end;
        while (rtfm_expire(next)) {}
        for (; !is_held && stimulus->at == next; stimulus++) rtfm_fire(stimulus->source, NULL, next);
    }
    if (now >= stage_end) next_stage();
    return RTFM_HAS_BACKGROUND ? now + MILLISECOND : stage_end;
}

void rtfm_host_idle(void) {
    if (rtfm_is_halted || stage >= DRAINING) finish();
    if (!has_been_idle || stage == STOPPED) rtfm_port_set_timer();
    has_been_idle = true;
    stage_end = 0;
}

void rtfm_console_begin(void) { tell(BEGIN); }
void rtfm_console_write(const char *bytes, size_t count) { send(TEXT, 0, 0, bytes, count); }
void rtfm_console_end(void) { tell(CONSOLE); }

static void report(kind what, const char *place, const char *words) {
    send(BEGIN, 0, 0, place, strlen(place));
    send(what, 0, 0, words, strlen(words));
}

void rtfm_port_fault(const char *place, const char *what) { report(FAULT, place, what); }
void rtfm_warning(const char *place, const char *what) { report(WARNING, place, what); }

void rtfm_port_lost(const rtfm_task *task, uint32_t count) {
    (void)count;
    send(LOST, (uint32_t)task->name, task->capacity, NULL, 0);
}

void rtfm_port_missed(const rtfm_task *task, uint32_t count, rtfm_time response) {
    const rtfm_time times[] = {response, task->deadline};
    (void)count;
    send(MISSED, (uint32_t)task->name, 0, times, sizeof times);
}

#if RTFM_HAS_MINS
void rtfm_port_early(const rtfm_min *min, uint32_t count, rtfm_time time) {
    const rtfm_time times[] = {time, min->time};
    (void)count;
    send(EARLY, (uint32_t)min->name, 0, times, sizeof times);
}

void rtfm_port_merged(const rtfm_task *task, uint32_t count) {
    (void)count;
    send(MERGED, (uint32_t)task->name, task->capacity, NULL, 0);
}
#endif

void rtfm_host_crash(uint32_t address) {
    static bool has_called_hook;
    /* The report comes first, because the hook may stop the processor or reset it. */
    send(CRASH, address, 0, NULL, 0);
    if (!has_called_hook) {
        has_called_hook = true;
        rtfm_on_fault("the processor", "a hard fault");
    }
    finish();
}

#if RTFM_TRACING
/* The image for the chip has no trace, so the trace should not make a deadline fail. */
void rtfm_trace_job(const char *name) {
    const uint32_t outer = rtfm_mask_all(), stopped_at = rtfm_stop_clock();
    const rtfm_time times[] = {rtfm_running->baseline, rtfm_running->task->deadline};
    send(JOB, (uint32_t)name, 0, times, sizeof times);
    rtfm_resume_clock(stopped_at);
    rtfm_restore_mask(outer);
}

void rtfm_trace(const char *event, const st_type *outputs, const void *block) {
    const uint32_t outer = rtfm_mask_all(), stopped_at = rtfm_stop_clock();
    send(EVENT, (uint32_t)event, (uint32_t)outputs, block, outputs != NULL ? outputs->size : 0);
    rtfm_resume_clock(stopped_at);
    rtfm_restore_mask(outer);
}
#endif
