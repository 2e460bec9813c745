/* The part of the kernel that is the same on every target: ready queues, alarms and timers. */
#include <limits.h>
#include <string.h>

#include "port.h"
#include "sizes.h"

RTFM_THREAD_LOCAL rtfm_context *rtfm_running;

/* The jobs that are ready at each level, first in, first out. */
static rtfm_queue ready[RTFM_LEVELS];

#if RTFM_THREADED
rtfm_local rtfm_locals[RTFM_LEVELS];
#endif

/* A binary heap of the timers that run and the jobs that wait for their baseline. */
static rtfm_job *alarms[RTFM_ALARMS];
static uint32_t alarm_count, alarm_sequence;

RTFM_WEAK void rtfm_on_lost(const char *task) { (void)task; }
RTFM_WEAK void rtfm_on_missed(const char *task, rtfm_time response) { (void)task, (void)response; }
RTFM_WEAK void rtfm_on_fault(const char *place, const char *what) { (void)place, (void)what; }

void rtfm_fault(const char *place, const char *what) {
    rtfm_on_fault(place, what);
    rtfm_port_fault(place, what);
}

/* Alarms of one time go off in the order in which they were set. */
static RTFM_INLINE bool is_before(const rtfm_job *a, const rtfm_job *b) {
    return a->baseline != b->baseline ? a->baseline < b->baseline : (int32_t)(a->link.sequence - b->link.sequence) < 0;
}

static RTFM_INLINE void store(uint32_t index, rtfm_job *alarm) {
    alarms[index] = alarm;
    if (alarm->task == NULL) ((rtfm_timer *)alarm)->position = index + 1;
}

/* Fills the hole at `index` with `alarm`, moving it up or down to its place. */
static void settle(uint32_t index, rtfm_job *alarm) {
    for (; RTFM_ALARMS > 1 && index > 0 && is_before(alarm, alarms[(index - 1) / 2]); index = (index - 1) / 2) {
        store(index, alarms[(index - 1) / 2]);
    }
    for (uint32_t child; RTFM_ALARMS > 1 && (child = 2 * index + 1) < alarm_count; index = child) {
        if (RTFM_ALARMS > 2 && child + 1 < alarm_count && is_before(alarms[child + 1], alarms[child])) child++;
        if (!is_before(alarms[child], alarm)) break;
        store(index, alarms[child]);
    }
    store(index, alarm);
}

static void set_alarm(uint32_t index, rtfm_job *alarm) {
    alarm->link.sequence = alarm_sequence++;
    settle(index, alarm);
}

static void remove_alarm(uint32_t index) {
    if (alarms[index]->task == NULL) ((rtfm_timer *)alarms[index])->position = 0;
    if (index < --alarm_count && RTFM_ALARMS > 1) settle(index, alarms[alarm_count]);
}

/* Leaves the critical section. This function and the next tell the port before that, or a task that
 * preempts the sender in between would keep a more urgent job waiting. */
static void add_alarm(rtfm_job *alarm) {
    set_alarm(alarm_count++, alarm);
    if (alarms[0] == alarm) rtfm_port_set_timer();
    rtfm_port_leave();
}

/* Leaves the critical section. */
static void make_ready(rtfm_job *job) {
    const rtfm_level level = job->task->level;
    rtfm_append(&ready[level - 1], job, job);
#if RTFM_THREADED
    __atomic_store_n(&rtfm_locals[level - 1].has_others, true, __ATOMIC_RELAXED);
#endif
    rtfm_port_wake(level);
}

rtfm_time rtfm_next_alarm(void) {
    return alarm_count > 0 ? alarms[0]->baseline : RTFM_NEVER;
}

/* Returns the name of the release, if it can be aborted. */
static int keep_argument(const rtfm_job *job, const void *argument) {
    static int last_name;
    const rtfm_arguments *const arguments = job->task->arguments;
    const size_t index = (size_t)(job - job->task->jobs);
    if (!RTFM_HAS_ARGUMENTS || arguments == NULL) return 0;
    arguments->is_given[index] = argument != NULL;
    if (argument != NULL) memcpy((char *)arguments->queued + index * arguments->size, argument, arguments->size);
    if (!RTFM_HAS_CORE || arguments->names == NULL) return 0;
    last_name = last_name < INT_MAX ? last_name + 1 : 1;
    return arguments->names[index] = last_name;
}

static const void *take_argument(const rtfm_job *job) {
    const rtfm_arguments *const arguments = job->task->arguments;
    const size_t index = (size_t)(job - job->task->jobs);
    if (!RTFM_HAS_ARGUMENTS || arguments == NULL || !arguments->is_given[index]) return NULL;
    if (RTFM_HAS_CORE && arguments->names != NULL) arguments->names[index] = 0;
    return memcpy(arguments->running, (char *)arguments->queued + index * arguments->size, arguments->size);
}

/* NULL if the task's queue is full. */
static RTFM_INLINE rtfm_job *new_job(const rtfm_task *task) {
    rtfm_task_state *const state = task->state;
    rtfm_job *job = state->free;
    if (job != NULL) {
        state->free = job->link.next;
    } else if (state->used < task->capacity) {
        job = &task->jobs[state->used++];
        job->task = task;
    }
    return job;
}

/* Leaves the critical section. */
static void lose(const rtfm_task *task) {
    if (RTFM_HAS_CORE && task->merges) {
        rtfm_port_leave();
        rtfm_warning(task->name, "it is pending already, so this release merges with that one");
        return;
    }
    const uint32_t lost = task->state->lost += task->state->lost < UINT32_MAX;
    rtfm_port_leave();
    rtfm_on_lost(task->name);
    rtfm_port_lost(task, lost);
}

#if RTFM_HAS_MINS
/* The release of a task whose `min` is enforced. Its jobs start in the order of their releases, so
 * the newest is still there when the queue is full. Leaves the critical section. */
static void release_in_turn(const rtfm_task *task, bool waits, const void *argument, rtfm_time baseline) {
    rtfm_min *const min = task->min;
    rtfm_job *const job = new_job(task);
    if (job == NULL) {
        if (argument != NULL) keep_argument(min->newest, argument);
        rtfm_report_merged(task);
        return;
    }
    /* The job before may be due and yet among the alarms, and must not be overtaken. */
    const bool is_held = baseline < min->earliest || (min->newest != NULL && rtfm_next_alarm() <= min->last);
    job->baseline = min->last = baseline < min->earliest ? min->earliest : baseline;
    min->earliest = rtfm_later(job->baseline, min->time);
    min->newest = job;
    keep_argument(job, argument);
    if (waits || is_held) add_alarm(job);
    else make_ready(job);
}
#endif

/* Leaves the critical section. */
static int release(const rtfm_task *task, bool waits, const void *argument, rtfm_time baseline) {
#if RTFM_HAS_MINS
    if (task->min != NULL && task->min->waits) return release_in_turn(task, waits, argument, baseline), 0;
    if (task->min != NULL) rtfm_watch_min(task->min, baseline);
#endif
    rtfm_job *const job = new_job(task);
    if (job == NULL) {
        lose(task);
        return 0;
    }
    job->baseline = baseline;
    const int name = keep_argument(job, argument);
    if (waits) add_alarm(job);
    else make_ready(job);
    return name;
}

void rtfm_async(const rtfm_task *task, rtfm_time after) {
    const rtfm_time baseline = rtfm_later(rtfm_running->baseline, after);
    rtfm_port_enter();
    release(task, after > 0, RTFM_HAS_ARGUMENTS ? rtfm_running->argument : NULL, baseline);
}

/* The clock is read inside the critical section, so that nothing runs between a job's baseline and
 * its release. */
void rtfm_pend(const rtfm_task *task) {
    rtfm_port_enter();
    release(task, false, NULL, rtfm_timestamp());
}

#if RTFM_HAS_CORE
int rtfm_send(const rtfm_task *task, rtfm_time after, const void *argument) {
    rtfm_port_enter();
    return release(task, after > 0, argument, after < 0 ? rtfm_timestamp() : rtfm_later(rtfm_running->baseline, after));
}

/* A job that waits for its baseline gives its place back. One that is ready loses its argument,
 * and then does nothing. */
static bool abort_job(rtfm_job *job, int name) {
    const rtfm_arguments *const arguments = job->task->arguments;
    const size_t index = (size_t)(job - job->task->jobs);
    if (arguments->names[index] != name) return false;
    arguments->names[index] = 0;
    arguments->is_given[index] = false;
    for (uint32_t alarm = 0; alarm < alarm_count; alarm++) {
        if (alarms[alarm] != job) continue;
        remove_alarm(alarm);
        rtfm_free(job);
    }
    return true;
}

bool rtfm_abort(int name) {
    bool is_found = false;
    for (const rtfm_task *const *task = rtfm_tasks; *task != NULL && name > 0; task++) {
        if ((*task)->arguments == NULL || (*task)->arguments->names == NULL) continue;
        for (uint32_t index = 0; index < (*task)->capacity && !is_found; index++) {
            rtfm_port_enter();
            is_found = index < (*task)->state->used && abort_job(&(*task)->jobs[index], name);
            rtfm_port_leave();
        }
    }
    return is_found;
}
#endif

static RTFM_INLINE bool take(rtfm_queue *queue, rtfm_context *context) {
    rtfm_job *const job = queue->first;
    if (job == NULL) return false;
    queue->first = job->link.next;
    context->task = job->task;
    context->baseline = job->baseline;
    context->argument = take_argument(job);
    rtfm_free(job);
    return true;
}

bool rtfm_take(rtfm_level level, rtfm_context *context) {
    return take(&ready[level - 1], context);
}

#if RTFM_THREADED
void rtfm_prepare_local(const rtfm_task *task) {
    rtfm_local *const local = &rtfm_locals[task->level - 1];
    rtfm_queue *const others = &ready[task->level - 1];
    rtfm_port_enter();
    if (others->first != NULL) rtfm_append(&local->queue, others->first, others->last);
    others->first = NULL;
    __atomic_store_n(&local->has_others, false, __ATOMIC_RELAXED);
    rtfm_job *const job = new_job(task);
    if (job == NULL) {
        lose(task);
        return;
    }
    rtfm_free(job);
    rtfm_port_leave();
}

void rtfm_take_adopted(rtfm_level level, rtfm_context *context) {
    rtfm_port_enter();
    take(&rtfm_locals[level - 1].queue, context);
    rtfm_port_leave();
}
#endif

/* This function and the next hold the kernel's only calls through a pointer. The bound on the
 * stack knows them by their names. */
RTFM_DISTINCT void rtfm_run(rtfm_context *job) {
    rtfm_context *const preempted = rtfm_running;
    const rtfm_task *const task = job->task;
    rtfm_running = job;
    task->body();
    rtfm_running = preempted;
    if (task->deadline == RTFM_NEVER) return;
    const rtfm_time response = rtfm_now() - job->baseline;
    if (response <= task->deadline) return;
    rtfm_on_missed(task->name, response);
    rtfm_port_missed(task, task->state->missed += task->state->missed < UINT32_MAX, response);
}

RTFM_DISTINCT void rtfm_fire(rtfm_source *source, const void *argument, rtfm_time baseline) {
    rtfm_context *const preempted = rtfm_running, context = {NULL, argument, baseline};
    rtfm_running = &context;
    source();
    rtfm_running = preempted;
}

void rtfm_signal(rtfm_source *source, const void *argument) {
#if RTFM_BARE_METAL
    /* A source runs above all tasks, also when a task posts it. */
    const uint32_t outer = rtfm_mask_all();
    rtfm_fire(source, argument, rtfm_timestamp());
    rtfm_restore_mask(outer);
    rtfm_settle();
#else
    rtfm_fire(source, argument, rtfm_timestamp());
#endif
}

bool rtfm_has_argument(void) {
    return rtfm_running->argument != NULL;
}

bool rtfm_expire(rtfm_time now) {
    rtfm_port_enter();
    rtfm_job *const alarm = alarms[0];
    if (alarm_count == 0 || alarm->baseline > now) {
        rtfm_port_leave();
        return false;
    }
    if (alarm->task != NULL) {
        remove_alarm(0);
        make_ready(alarm);
        return true;
    }
    rtfm_timer *const timer = (rtfm_timer *)alarm;
    rtfm_source *const source = timer->source;
    const rtfm_time due = timer->last_due = alarm->baseline;
    /* The next period counts from when this one was due, so lateness does not add up. */
    alarm->baseline = rtfm_later(due, timer->period);
    if (alarm->baseline > due) set_alarm(0, alarm);
    else remove_alarm(0);
#if RTFM_CANCELS_EXPIRIES
    /* The jobs that can be cancelled take the expiry's number as their argument. */
    const uint64_t number = ++timer->released, *const argument = &number;
#else
    const void *const argument = NULL;
#endif
    rtfm_port_leave();
    rtfm_fire(source, argument, due);
    return true;
}

/* Leaves the critical section. */
static void start(rtfm_timer *timer, rtfm_source *source, rtfm_time due) {
    timer->source = source;
    timer->alarm.baseline = due;
#if RTFM_CANCELS_EXPIRIES
    timer->has_taken_turn = false;
#endif
    add_alarm(&timer->alarm);
}

void rtfm_timer_repeat(rtfm_timer *timer, rtfm_source *source, rtfm_time period) {
    rtfm_port_enter();
    const rtfm_time baseline = rtfm_running->baseline, now = rtfm_timestamp();
    if (timer->position != 0) {
        rtfm_port_leave();
        return;
    }
    /* However late a cycle is started, its ticks are on time and a period apart. */
    const rtfm_time due = rtfm_later(baseline > timer->last_due ? baseline : timer->last_due, period);
    timer->period = period;
    start(timer, source, due > now ? due : now);
}

#if RTFM_HAS_MINS
/* The baseline of the timer's alarm is the last turn, whether or not the timer ran for it. */
bool rtfm_is_early(rtfm_timer *timer, rtfm_source *source, rtfm_time min) {
    rtfm_port_enter();
    const rtfm_time now = rtfm_timestamp(), turn = timer->source != NULL ? rtfm_later(timer->alarm.baseline, min) : now;
    if (timer->position == 0 && turn > now) return start(timer, source, turn), true;
    const bool is_early = timer->position != 0;
    if (!is_early) timer->alarm.baseline = now;
    timer->source = source;
    rtfm_port_leave();
    return is_early;
}
#endif

/* Takes the timer's alarm away, and cancels its expiries. It is called inside the critical section. */
static RTFM_INLINE void cancel(rtfm_timer *timer) {
    if (timer->position != 0) remove_alarm(timer->position - 1);
#if RTFM_CANCELS_EXPIRIES
    timer->cancelled = timer->released;
    timer->spared = timer->begun;
#endif
}

/* A start that runs late can have a baseline before the last expiry. The time then counts from that
 * expiry, so that two are never closer than it. */
static void delay(rtfm_timer *timer, rtfm_source *source, rtfm_time time, bool restarts) {
    const rtfm_time baseline = rtfm_running->baseline;
    rtfm_port_enter();
    const rtfm_time due = rtfm_later(baseline > timer->last_due ? baseline : timer->last_due, time > 0 ? time : 0);
    if (restarts) cancel(timer);
    if (timer->position == 0) start(timer, source, due);
    else rtfm_port_leave();
}

void rtfm_timer_start(rtfm_timer *timer, rtfm_source *source, rtfm_time time) {
    delay(timer, source, rtfm_timer_time(timer, time), false);
}

void rtfm_timer_restart(rtfm_timer *timer, rtfm_source *source, rtfm_time time) {
    delay(timer, source, rtfm_timer_time(timer, time), true);
}

void rtfm_timer_stop(rtfm_timer *timer) {
    rtfm_port_enter();
    cancel(timer);
    rtfm_port_leave();
}

#if RTFM_CANCELS_EXPIRIES
static RTFM_INLINE bool is_valid(const rtfm_timer *timer, uint64_t number) {
    return number > timer->cancelled || number == timer->spared;
}

bool rtfm_timer_counts(const rtfm_timer *timer) {
    const uint64_t *const number = rtfm_running->argument;
    rtfm_port_enter();
    const bool counts = number == NULL || is_valid(timer, *number);
    rtfm_port_leave();
    return counts;
}

bool rtfm_timer_delivers(rtfm_timer *timer) {
    const uint64_t *const number = rtfm_running->argument;
    /* An output that the command line triggers has no number. */
    if (number == NULL) return true;
    rtfm_port_enter();
    const bool counts = is_valid(timer, *number);
    if (counts && *number > timer->begun) timer->begun = *number;
    rtfm_port_leave();
    return counts;
}

bool rtfm_timer_is_idle(const rtfm_timer *timer) {
    rtfm_port_enter();
    const bool is_waiting = timer->released != timer->begun && timer->released != timer->cancelled;
    const bool is_idle = timer->position == 0 && !is_waiting;
    rtfm_port_leave();
    return is_idle;
}

void rtfm_timer_spare(rtfm_timer *timer) {
    rtfm_port_enter();
    if (timer->released > timer->cancelled && timer->last_due == rtfm_running->baseline) timer->begun = timer->released;
    rtfm_port_leave();
}

void rtfm_timer_take_turn(rtfm_timer *timer) {
    rtfm_port_enter();
    if (timer->position != 0 && !timer->has_taken_turn) set_alarm(timer->position - 1, &timer->alarm);
    timer->has_taken_turn = true;
    rtfm_port_leave();
}
#endif
