/* The RTFM kernel, as generated code and service blocks see it.
 *
 * A task runs to completion at its priority level, and tasks of one level run in the order of
 * their release. A lock raises the system ceiling, so no task that could touch the resource starts
 * before the unlock: that is the Stack Resource Policy, and it cannot deadlock. */
#ifndef RTFM_H
#define RTFM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "config.h"

#ifdef __GNUC__
#define RTFM_MAYBE_UNUSED __attribute__((unused))
/* Without more, GCC's link-time optimiser drops the calls of an empty one that is overridden. */
#define RTFM_WEAK __attribute__((weak)) RTFM_DISTINCT
#define RTFM_INLINE inline __attribute__((always_inline))
/* Where branches of a chain meet. A compiler would copy what follows into each of them. */
#define RTFM_JOIN __attribute__((noinline))
#else
#define RTFM_MAYBE_UNUSED
#define RTFM_WEAK
#define RTFM_INLINE inline
#define RTFM_JOIN
#endif

/* A function that stays one, under its own name. */
#if RTFM_BARE_METAL && defined(__GNUC__) && !defined(__clang__)
#define RTFM_DISTINCT __attribute__((noipa))
#else
#define RTFM_DISTINCT
#endif

#define RTFM_THREADED (!RTFM_BARE_METAL && !RTFM_SIMULATED)
#if RTFM_THREADED
#define RTFM_THREAD_LOCAL __thread
#else
#define RTFM_THREAD_LOCAL
#endif

/* In nanoseconds since the start. */
typedef int64_t rtfm_time;
#define RTFM_NEVER INT64_MAX

/* From 1 to RTFM_LEVELS. A greater one is more urgent. */
typedef unsigned rtfm_level;

/* What an event from outside all tasks does. It only releases tasks. */
typedef void rtfm_source(void);

/* One release of a task. */
typedef struct rtfm_job {
    rtfm_time baseline;
    const struct rtfm_task *task;
    union {
        struct rtfm_job *next;
        /* While it waits for its baseline. */
        uint32_t sequence;
    } link;
} rtfm_job;

typedef struct {
    rtfm_job *free;
    uint32_t used, lost, missed;
#if RTFM_SPENDS
    uint64_t jobs;
    rtfm_time longest_response;
#endif
} rtfm_task_state;

/* The data of a task that takes any: a value for each job, and that of the running job. */
typedef struct {
    void *queued, *running;
    bool *is_given;
    size_t size;
    /* The name of each job, where they can be aborted. */
    int *names;
} rtfm_arguments;

/* A stated `min` that the bounds rest on: the least time between the baselines of a task, or the
 * shortest time of a timer. */
typedef struct rtfm_min {
    const char *name;
    rtfm_time time;
    /* How early a baseline may be without a warning, since the time that it takes to post varies. */
    rtfm_time tolerance;
    /* Whether it is enforced. If not, it is watched. */
    bool waits;
    /* The last baseline, and the earliest that the next one should have. */
    rtfm_time last, earliest;
    /* The job that was released last, where releases wait. */
    rtfm_job *newest;
    /* How often it was broken or, where releases wait, how many have merged. */
    uint32_t count;
    /* The next of those whose count is above 0. */
    struct rtfm_min *next;
} rtfm_min;

typedef struct rtfm_task {
    const char *name;
    void (*body)(void);
    rtfm_time deadline;
    rtfm_level level;
    rtfm_task_state *state;
    rtfm_job *jobs;
    uint32_t capacity;
    const rtfm_arguments *arguments;
    /* Whether only rtfm_async_local releases it. */
    bool is_local;
    /* Whether a release merges with one that is waiting, as an interrupt does. */
    bool merges;
#if RTFM_HAS_MINS
    rtfm_min *min;
#endif
} rtfm_task;

typedef struct {
    /* It has no task, and its baseline is when the timer is due. */
    rtfm_job alarm;
    rtfm_time period, last_due;
    rtfm_source *source;
    /* Its place among the alarms, from 1, or 0 while it is stopped. */
    uint32_t position;
#if RTFM_HAS_MINS
    rtfm_min *min;
#endif
#if RTFM_CANCELS_EXPIRIES
    /* Whether rtfm_timer_take_turn has moved it since it was started. */
    bool has_taken_turn;
    /* Expiries are numbered from 1. These are the latest that is released, and the latest that has
     * begun to be delivered. */
    uint64_t released, begun;
    /* Those up to `cancelled` count no more, except that the jobs of `spared` all get their turn. */
    uint64_t cancelled, spared;
#endif
} rtfm_timer;

/* A lock returns what its unlock needs. */
#if RTFM_BARE_METAL
#include "cortex_m.h"
#else
rtfm_level rtfm_lock(rtfm_level ceiling);
void rtfm_unlock(rtfm_level previous);
#endif

/* Release a task with the sender's baseline plus `after`, or with the current time. */
void rtfm_async(const rtfm_task *task, rtfm_time after);
void rtfm_pend(const rtfm_task *task);

/* For RTFM-core. `after` is below 0 for `pend`, and the result is the name that aborts the job. */
int rtfm_send(const rtfm_task *task, rtfm_time after, const void *argument);
bool rtfm_abort(int name);
/* Lets time pass, in which more urgent tasks can run. */
void rtfm_sleep(rtfm_time time);

/* Fires a source now, from any thread or interrupt. `argument` is copied, and may be NULL. */
void rtfm_signal(rtfm_source *source, const void *argument);
bool rtfm_has_argument(void);

/* Timers count from the sender's baseline. Only a restart affects a timer that is running. */
void rtfm_timer_repeat(rtfm_timer *timer, rtfm_source *source, rtfm_time period);
void rtfm_timer_start(rtfm_timer *timer, rtfm_source *source, rtfm_time delay);
void rtfm_timer_restart(rtfm_timer *timer, rtfm_source *source, rtfm_time delay);
void rtfm_timer_stop(rtfm_timer *timer);

#if RTFM_HAS_MINS
/* The time that a timer runs for when it is started with `time`. Less than its `min` is reported,
 * or raised to that. */
rtfm_time rtfm_timer_time(const rtfm_timer *timer, rtfm_time time);
/* Gives an interrupt its turn, `min` after the one before at the earliest. If that is still to
 * come, the result is true, and the timer fires `source` then. */
bool rtfm_is_early(rtfm_timer *timer, rtfm_source *source, rtfm_time min);
#else
#define rtfm_timer_time(timer, time) (time)
#endif

/* A stop or a restart also cancels the expiries that are released but have not begun to be delivered.
 * The generated code uses the macros, which a program in RTFM-core defines in its own way. */
#if RTFM_CANCELS_EXPIRIES
/* Whether the expiry that released the running job still counts. */
bool rtfm_timer_counts(const rtfm_timer *timer);
/* The same question from a job that delivers the expiry. If it counts, its delivery has begun. */
bool rtfm_timer_delivers(rtfm_timer *timer);
/* Whether the timer neither runs nor has an expiry that waits for its delivery. */
bool rtfm_timer_is_idle(const rtfm_timer *timer);
/* Keeps an expiry from being cancelled if it was due at the running job's own baseline. */
void rtfm_timer_spare(rtfm_timer *timer);
/* Puts a timer behind the other alarms of its time, as if it were started now, once for each start. */
void rtfm_timer_take_turn(rtfm_timer *timer);
#define RTFM_TIMER_COUNTS(timer) rtfm_timer_counts(&timer)
#define RTFM_TIMER_DELIVERS(timer) rtfm_timer_delivers(&timer)
#define RTFM_TIMER_IS_IDLE(timer) rtfm_timer_is_idle(&timer)
#define RTFM_TIMER_SPARE(timer) rtfm_timer_spare(&timer)
#define RTFM_TIMER_TAKE_TURN(timer) rtfm_timer_take_turn(&timer)
#else
#define RTFM_TIMER_SPARE(timer) ((void)0)
#define RTFM_TIMER_TAKE_TURN(timer) ((void)0)
#endif

rtfm_time rtfm_now(void);
/* In nanoseconds since the start of 1970. */
int64_t rtfm_wall_clock(void);

/* Ends the program once the running tasks have returned. */
void rtfm_halt(void);
/* Reports something that the model must not do. The program goes on, and fails when it ends. */
void rtfm_fault(const char *place, const char *what);
/* Reports what FORTE too only logs. The program does not fail for it. */
void rtfm_warning(const char *place, const char *what);

/* Inline, so that a constant period leaves no message in the program. */
static RTFM_INLINE void rtfm_timer_cycle(rtfm_timer *timer, rtfm_source *source, rtfm_time period, const char *name) {
    const rtfm_time time = rtfm_timer_time(timer, period);
    if (time > 0) rtfm_timer_repeat(timer, source, time);
    else rtfm_fault(name, "a cycle is started with a period that is not above 0");
}

/* Hooks: define any of them, and it is called where that happens, before it is reported. */
void rtfm_on_lost(const char *task);
void rtfm_on_missed(const char *task, rtfm_time response);
void rtfm_on_fault(const char *place, const char *what);
void rtfm_on_early(const char *name, rtfm_time time, rtfm_time min);
void rtfm_on_merged(const char *task, uint32_t count);
/* On a board: once, before the clock starts. */
void rtfm_on_start(void);

/* On a board that exchanges messages. The first is yours to write: it queues the bytes for the named
 * device, and must not wait. Call the second with each that arrives, from one interrupt or task. It
 * returns false if it has dropped them. */
void rtfm_net_send(const char *device, const uint8_t *bytes, size_t count);
bool rtfm_net_receive(const uint8_t *bytes, size_t count);

/* One line on the console. */
void rtfm_console_begin(void);
void rtfm_console_write(const char *bytes, size_t count);
void rtfm_console_end(void);

#if RTFM_TRACING
struct st_type;
void rtfm_trace(const char *event, const struct st_type *outputs, const void *block);
#define RTFM_TRACE(event, outputs, block) rtfm_trace(event, outputs, block)
/* The start of a job of RTFM-core, with its baseline and its deadline. */
void rtfm_trace_job(const char *name);
#define RTFM_TRACE_JOB(name) rtfm_trace_job(name)
#else
#define RTFM_TRACE(event, outputs, block) ((void)0)
#define RTFM_TRACE_JOB(name) ((void)0)
#endif

/* The running job does nothing, because its expiry is cancelled. */
#if RTFM_TRACING && !RTFM_BARE_METAL
void rtfm_host_trace_incident(const char *key, const char *name);
#define RTFM_TRACE_CANCELLED() rtfm_host_trace_incident("cancelled", rtfm_running->task->name)
#else
#define RTFM_TRACE_CANCELLED() ((void)0)
#endif

#if RTFM_SIMULATED
/* Takes this much virtual time, during which more urgent jobs can preempt. */
void rtfm_spend(rtfm_time time);
#endif

#if RTFM_MEASURES
typedef struct rtfm_probe {
    unsigned long function;
    rtfm_time longest;
    bool has_run;
    struct rtfm_probe *next;
} rtfm_probe;

/* The processor time, less that of all probes that have ended. */
rtfm_time rtfm_own_clock(void);
/* Without a probe, the time is only left out of those around it. */
void rtfm_probe_end(rtfm_probe *probe, rtfm_time start);
/* Whether each algorithm has run for its input event. A plain store adds next to nothing to the
 * event's time. One that has run is reported as the probe `rtfm_first_mark` plus its index. */
extern bool rtfm_marks[];
extern const unsigned long rtfm_first_mark, rtfm_mark_count;

/* Times the rest of a function, wherever it returns. */
typedef struct {
    rtfm_probe *probe;
    rtfm_time start;
} rtfm_stopwatch;
static inline void rtfm_stop_watch(rtfm_stopwatch *watch) { rtfm_probe_end(watch->probe, watch->start); }
#define RTFM_PROBE(number) \
    static rtfm_probe rtfm_own_probe = {.function = number}; \
    __attribute__((cleanup(rtfm_stop_watch))) rtfm_stopwatch rtfm_watch = {&rtfm_own_probe, rtfm_own_clock()}
#endif

/* Each round of a loop, so that the simulator can tell one that never ends. */
#if RTFM_COUNTS_ITERATIONS
void rtfm_count_iteration(void);
#define RTFM_ITERATION() rtfm_count_iteration()
#else
#define RTFM_ITERATION() ((void)0)
#endif

#endif
