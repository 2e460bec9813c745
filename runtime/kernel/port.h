/* What the kernel, a port and the generated program provide to each other.
 * A port also defines rtfm_lock, rtfm_unlock, rtfm_now, rtfm_wall_clock, rtfm_halt,
 * rtfm_warning and the console. */
#ifndef RTFM_PORT_H
#define RTFM_PORT_H

#include "rtfm.h"

/* What is running: a task, or with a NULL task a source. */
typedef struct {
    const rtfm_task *task;
    const void *argument;
    rtfm_time baseline;
} rtfm_context;

/* The port. */

/* The critical section around the kernel's own data. It is never nested. */
void rtfm_port_enter(void);
void rtfm_port_leave(void);
/* A job has become ready at this level. It is called inside the critical section, and leaves it. */
void rtfm_port_wake(rtfm_level level);
/* rtfm_next_alarm may have become earlier. It is called inside the critical section, or outside. */
void rtfm_port_set_timer(void);
/* `count` says how often this has happened to the task. */
void rtfm_port_lost(const rtfm_task *task, uint32_t count);
void rtfm_port_missed(const rtfm_task *task, uint32_t count, rtfm_time response);
void rtfm_port_fault(const char *place, const char *what);
#if RTFM_HAS_MINS
/* A `min` is broken, with only this `time` in its place. */
void rtfm_port_early(const rtfm_min *min, uint32_t count, rtfm_time time);
/* A release that has to wait has found its queue full, and has merged with the last one. */
void rtfm_port_merged(const rtfm_task *task, uint32_t count);
#endif
#if RTFM_MEASURES
/* It is called inside the critical section. */
rtfm_time rtfm_port_processor_time(void);
#endif

/* The time of an event that occurs now. Start-up takes none of the model's time: rtfm_now advances
 * during it, so that start functions can wait, and then begins again at 0. So all that occurs
 * during start-up has the time 0. */
#if RTFM_THREADED
rtfm_time rtfm_timestamp(void);
#elif RTFM_BARE_METAL && RTFM_HAS_START_CODE
extern bool rtfm_has_started;
static RTFM_INLINE rtfm_time rtfm_timestamp(void) { return rtfm_has_started ? rtfm_now() : 0; }
#else
static RTFM_INLINE rtfm_time rtfm_timestamp(void) { return rtfm_now(); }
#endif

/* The kernel. The first two are called inside the critical section. */

/* Takes the oldest ready job of a level, if there is one. */
bool rtfm_take(rtfm_level level, rtfm_context *job);
rtfm_time rtfm_next_alarm(void);
void rtfm_run(rtfm_context *job);
void rtfm_fire(rtfm_source *source, const void *argument, rtfm_time baseline);
/* Handles the earliest alarm, if it is due by `now`. */
bool rtfm_expire(rtfm_time now);
/* NULL outside all tasks and sources. */
extern RTFM_THREAD_LOCAL rtfm_context *rtfm_running;
#if RTFM_MEASURES
/* Those that have run. */
extern rtfm_probe *rtfm_probes;
#endif
#if RTFM_HAS_MINS
/* Those whose count is above 0. */
extern rtfm_min *rtfm_reported_mins;
/* Notes the baseline of a release. It is called inside the critical section, which it leaves for a
 * while if the `min` is broken. */
void rtfm_watch_min(rtfm_min *min, rtfm_time baseline);
/* Leaves the critical section. */
void rtfm_report_merged(const rtfm_task *task);
#endif

/* Times are never negative, so the sum fits 64 bits without a sign. */
static inline rtfm_time rtfm_later(rtfm_time time, rtfm_time offset) {
    const uint64_t sum = (uint64_t)time + (uint64_t)offset;
    return sum >> 63 ? RTFM_NEVER : (rtfm_time)sum;
}

typedef struct {
    rtfm_job *first, *last;
} rtfm_queue;

static RTFM_INLINE void rtfm_append(rtfm_queue *queue, rtfm_job *first, rtfm_job *last) {
    last->link.next = NULL;
    *(queue->first == NULL ? &queue->first : &queue->last->link.next) = first;
    queue->last = last;
}

static RTFM_INLINE void rtfm_free(rtfm_job *job) {
    job->link.next = job->task->state->free;
    job->task->state->free = job;
}

/* As rtfm_async without an offset, for a task that only its own level releases. */
#if RTFM_THREADED
#include "local.h"
#else
#define rtfm_async_local(task) rtfm_async(task, 0)
#endif

/* Whether the background task is what runs, or what an interrupt has just preempted. */
static inline bool rtfm_is_in_background(void) {
    return RTFM_HAS_BACKGROUND && rtfm_running != NULL && rtfm_running->task != NULL && rtfm_running->task->level == 1;
}

/* The program. */

typedef struct {
    rtfm_time at;
    rtfm_source *source;
} rtfm_stimulus;

rtfm_source rtfm_startup, rtfm_shutdown;
/* These two end with an entry that is NULL. */
extern const rtfm_task *const rtfm_tasks[];
extern const rtfm_stimulus rtfm_stimuli[];
/* Whether a level is the ceiling of a protected resource. */
extern const bool rtfm_is_ceiling[RTFM_LEVELS + 1];

#endif
