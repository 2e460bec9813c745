/* The part of the kernel that is the same on every target: ready queues, alarms and timers. */
#include <string.h>

#include "port.h"

/* The jobs that are ready at each level, first in, first out. */
static struct {
    rtfm_job *first, *last;
} ready[RTFM_LEVELS + 1];

/* A timer that runs, or a job that waits for its baseline. */
typedef struct {
    rtfm_time due;
    uint32_t sequence;
    rtfm_timer *timer;
    rtfm_job *job;
} rtfm_alarm;

/* A binary heap. It has room for every timer and for every job that can wait. */
static rtfm_alarm alarms[RTFM_ALARMS];
static uint32_t alarm_count, alarm_sequence;

static rtfm_time later(rtfm_time time, rtfm_time offset) {
    return offset <= 0 ? time : time > RTFM_NEVER - offset ? RTFM_NEVER : time + offset;
}

/* Alarms of one time go off in the order in which they were set. */
static bool is_before(const rtfm_alarm *a, const rtfm_alarm *b) {
    return a->due != b->due ? a->due < b->due : (int32_t)(a->sequence - b->sequence) < 0;
}

static void store(uint32_t index, rtfm_alarm alarm) {
    alarms[index] = alarm;
    if (alarm.timer != NULL) alarm.timer->position = index + 1;
}

/* Fills the hole at `index` with `alarm`, moving it up or down to its place. */
static void settle(uint32_t index, rtfm_alarm alarm) {
    for (; RTFM_ALARMS > 1 && index > 0 && is_before(&alarm, &alarms[(index - 1) / 2]); index = (index - 1) / 2) {
        store(index, alarms[(index - 1) / 2]);
    }
    for (uint32_t child; RTFM_ALARMS > 1 && (child = 2 * index + 1) < alarm_count; index = child) {
        if (RTFM_ALARMS > 2 && child + 1 < alarm_count && is_before(&alarms[child + 1], &alarms[child])) child++;
        if (!is_before(&alarms[child], &alarm)) break;
        store(index, alarms[child]);
    }
    store(index, alarm);
}

static void add_alarm(rtfm_time due, rtfm_timer *timer, rtfm_job *job) {
    const rtfm_alarm alarm = {due, alarm_sequence++, timer, job};
    settle(alarm_count++, alarm);
}

static void remove_alarm(uint32_t index) {
    if (alarms[index].timer != NULL) alarms[index].timer->position = 0;
    if (index < --alarm_count && RTFM_ALARMS > 1) settle(index, alarms[alarm_count]);
}

rtfm_time rtfm_next_alarm(void) {
    return alarm_count > 0 ? alarms[0].due : RTFM_NEVER;
}

static void make_ready(rtfm_job *job) {
    const rtfm_level level = job->task->level;
    job->next = NULL;
    *(ready[level].first == NULL ? &ready[level].first : &ready[level].last->next) = job;
    ready[level].last = job;
}

static void *argument_of(const rtfm_job *job) {
    return (char *)job->task->arguments + (size_t)(job - job->task->jobs) * job->task->argument_size;
}

static void release(const rtfm_task *task, rtfm_time baseline, bool waits) {
    rtfm_task_state *const state = task->state;
    const void *const argument = task->argument_size > 0 ? rtfm_port_context()->argument : NULL;
    rtfm_port_enter();
    rtfm_job *job = state->free;
    if (job != NULL) {
        state->free = job->next;
    } else if (state->used < task->capacity) {
        job = &task->jobs[state->used++];
    } else {
        const uint32_t lost = state->lost += state->lost < UINT32_MAX;
        rtfm_port_leave();
        rtfm_port_lost(task, lost);
        return;
    }
    job->task = task;
    job->baseline = baseline;
    job->has_argument = argument != NULL;
    if (argument != NULL) memcpy(argument_of(job), argument, task->argument_size);
    if (waits) add_alarm(baseline, NULL, job);
    else make_ready(job);
    rtfm_port_leave();
    if (waits) rtfm_port_set_timer();
    else rtfm_port_wake(task->level);
}

void rtfm_async(const rtfm_task *task, rtfm_time after) {
    release(task, later(rtfm_port_context()->baseline, after), after > 0);
}

void rtfm_pend(const rtfm_task *task) {
    release(task, rtfm_now(), false);
}

rtfm_context rtfm_take(rtfm_level level) {
    rtfm_context context = {NULL, 0, NULL};
    rtfm_job *const job = ready[level].first;
    if (job == NULL) return context;
    ready[level].first = job->next;
    context.task = job->task;
    context.baseline = job->baseline;
    if (job->has_argument) context.argument = memcpy(job->task->argument, argument_of(job), job->task->argument_size);
    job->next = job->task->state->free;
    job->task->state->free = job;
    return context;
}

static void run_in(rtfm_context context, void (*body)(void)) {
    rtfm_context *const current = rtfm_port_context();
    const rtfm_context preempted = *current;
    *current = context;
    body();
    *current = preempted;
}

void rtfm_run(rtfm_context job) {
    run_in(job, job.task->body);
    if (job.task->deadline == RTFM_NEVER) return;
    const rtfm_time response = rtfm_now() - job.baseline;
    rtfm_task_state *const state = job.task->state;
    if (response > job.task->deadline) rtfm_port_missed(job.task, state->missed += state->missed < UINT32_MAX, response);
}

void rtfm_fire(rtfm_source *source, rtfm_time baseline) {
    const rtfm_context context = {NULL, baseline, NULL};
    run_in(context, source);
}

void rtfm_signal(rtfm_source *source, const void *argument) {
    const rtfm_context context = {NULL, rtfm_now(), argument};
    run_in(context, source);
}

bool rtfm_has_argument(void) {
    return rtfm_port_context()->argument != NULL;
}

bool rtfm_expire(rtfm_time now) {
    rtfm_port_enter();
    if (alarm_count == 0 || alarms[0].due > now) {
        rtfm_port_leave();
        return false;
    }
    const rtfm_alarm alarm = alarms[0];
    remove_alarm(0);
    if (alarm.job != NULL) {
        const rtfm_level level = alarm.job->task->level;
        make_ready(alarm.job);
        rtfm_port_leave();
        rtfm_port_wake(level);
        return true;
    }
    rtfm_source *const source = alarm.timer->source;
    alarm.timer->last_due = alarm.due;
    /* The next period counts from when this one was due, so lateness does not add up. */
    if (alarm.timer->period > 0 && alarm.due < RTFM_NEVER) add_alarm(later(alarm.due, alarm.timer->period), alarm.timer, NULL);
    rtfm_port_leave();
    rtfm_fire(source, alarm.due);
    return true;
}

static void start(rtfm_timer *timer, rtfm_source *source, rtfm_time delay, rtfm_time period, bool restarts) {
    rtfm_time due = later(rtfm_port_context()->baseline, delay);
    const rtfm_time earliest = period > 0 ? rtfm_now() : 0;
    rtfm_port_enter();
    /* However late a cycle is started, its ticks are on time and a period apart. */
    if (due < earliest) due = earliest;
    if (period > 0 && due < later(timer->last_due, period)) due = later(timer->last_due, period);
    if (timer->position != 0 && restarts) remove_alarm(timer->position - 1);
    if (timer->position == 0) {
        timer->source = source;
        timer->period = period;
        add_alarm(due, timer, NULL);
    }
    rtfm_port_leave();
    rtfm_port_set_timer();
}

void rtfm_timer_cycle(rtfm_timer *timer, rtfm_source *source, rtfm_time period, const char *name) {
    if (period > 0) start(timer, source, period, period, false);
    else rtfm_fault(name, "a cycle is started with a period that is not above 0");
}

void rtfm_timer_start(rtfm_timer *timer, rtfm_source *source, rtfm_time delay) {
    start(timer, source, delay, 0, false);
}

void rtfm_timer_restart(rtfm_timer *timer, rtfm_source *source, rtfm_time delay) {
    start(timer, source, delay, 0, true);
}

void rtfm_timer_stop(rtfm_timer *timer) {
    rtfm_port_enter();
    if (timer->position != 0) remove_alarm(timer->position - 1);
    rtfm_port_leave();
}
