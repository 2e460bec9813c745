/* Plays one trial in the simulator, and watches it.
 *
 * The program is the one that `fun4 simulate --spend-wcet` builds. The linker's --wrap puts each
 * __wrap_ function between that program and the function of the same name. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "hosted.h"
#include "trial.h"

enum { MOST_TRAILS = 64, MOST_TIMERS = 64, EVENTS_OF_AN_ENDLESS_LOOP = 20000 };

/* The way from a press to a job that is yet to run, or to a delay that is yet to expire. */
typedef struct {
    /* A task or a timer, or NULL if the trail is not in use. */
    const void *target;
    rtfm_time due, pressed;
    unsigned button;
    /* Whether it has passed a cycle or closed a loop, where a chain ends. */
    bool is_beyond_chain;
    /* The connections on the way. */
    uint64_t passed[MOST_TASKS / 64 + 1];
} trail;

static trial plan;
static outcome *result;
static rtfm_time next_press[MOST_BUTTONS], last_press[MOST_BUTTONS], next_of_all;
static unsigned tosses[MOST_COINS];
/* The first task of each task's connection, which has one for each urgency that it inherits. */
static unsigned connections[MOST_TASKS];
static trail trails[MOST_TRAILS];
static unsigned trail_count;
/* The trail of the running job or press. */
static const trail *followed;

rtfm_time __real_rtfm_next_alarm(void);
bool __real_rtfm_expire(rtfm_time now);
void __real_rtfm_spend(rtfm_time time);
void __real_rtfm_run(rtfm_context *job);
void __real_rtfm_async(const rtfm_task *task, rtfm_time after);
void __real_rtfm_pend(const rtfm_task *task);
void __real_rtfm_timer_start(rtfm_timer *timer, rtfm_source *source, rtfm_time time);
void __real_rtfm_timer_restart(rtfm_timer *timer, rtfm_source *source, rtfm_time time);
void __real_rtfm_timer_stop(rtfm_timer *timer);
void __real_rtfm_timer_repeat(rtfm_timer *timer, rtfm_source *source, rtfm_time period);

static rtfm_time pause_after_press(unsigned index) {
    presses *const drawn = &plan.buttons[index];
    const rtfm_time gap = buttons[index].gap;
    switch (drawn->rhythm) {
    case UNEVEN: return gap + draw(&drawn->seed, 2) * draw(&drawn->seed, gap / 3);
    case SPARSE: return gap + draw(&drawn->seed, 3 * gap);
    case BURSTS:
        if (!buttons[index].bounces && !plan.breaks_mins) return gap;
        return draw(&drawn->seed, 3) ? draw(&drawn->seed, 2) * draw(&drawn->seed, gap) : 3 * gap;
    default: return gap;
    }
}

static void plan_press(unsigned index, rtfm_time time) {
    const rtfm_time pinned = plan.buttons[index].pinned;
    next_press[index] = time <= pinned && pinned < time + buttons[index].gap ? pinned : time;
    next_of_all = RTFM_NEVER;
    for (unsigned other = 0; other < button_count; other++) {
        if (next_press[other] < next_of_all) next_of_all = next_press[other];
    }
}

void begin_trial(const trial *planned, outcome *shown) {
    plan = *planned;
    result = shown;
    rtfm_options.limit = plan.length;
    rtfm_options.most_events = EVENTS_OF_AN_ENDLESS_LOOP;
    next_of_all = RTFM_NEVER;
    for (unsigned index = 0; rtfm_tasks[index] != NULL; index++) {
        while (strcmp(rtfm_tasks[connections[index]]->name, rtfm_tasks[index]->name) != 0) connections[index]++;
    }
    for (unsigned index = 0; index < button_count; index++) {
        last_press[index] = -buttons[index].gap;
        plan_press(index, plan.buttons[index].first);
    }
}

/* The simulator starts a thread only for its large stack, which a trial does not need. */
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *), void *argument) {
    (void)thread, (void)attributes;
    body(argument);
    return 0;
}

/* The algorithm of the block COIN calls it. */
bool toss(unsigned coin) {
    return plan.coins[coin % MOST_COINS] >> tosses[coin % MOST_COINS]++ % 64 & 1;
}

static void end_trial(void) {
    for (unsigned index = 0; rtfm_tasks[index] != NULL; index++) {
        const rtfm_task_state *const state = rtfm_tasks[index]->state;
        result->tasks[index].backlog = state->used + (state->lost > 0);
#if RTFM_HAS_MINS
        /* Releases that wait for their `min` merge when the queue is full, so any size will do. */
        if (rtfm_tasks[index]->min != NULL && rtfm_tasks[index]->min->waits) result->tasks[index].backlog = state->lost > 0;
#endif
        result->has_failed |= state->lost > 0 || state->missed > 0;
    }
    fflush(stdout);
    _exit(0);
}

int __wrap_rtfm_host_finish(void) {
    end_trial();
    return 0;
}

/* A program that has warned of a broken `min` owes nothing more. */
#if RTFM_HAS_MINS
void __wrap_rtfm_port_early(const rtfm_min *min, uint32_t count, rtfm_time time) {
    (void)count, (void)time;
    result->warning = min->name;
    end_trial();
}
#endif

/* The cycles that a press has started. */
static trail cycles[MOST_TIMERS];

void __wrap_rtfm_timer_repeat(rtfm_timer *timer, rtfm_source *source, rtfm_time period) {
    unsigned index = 0;
    while (cycles[index].target != NULL && cycles[index].target != timer) index++;
    if (followed != NULL && timer->position == 0) cycles[index] = (trail){.target = timer, .button = followed->button, .is_beyond_chain = true};
    __real_rtfm_timer_repeat(timer, source, period);
}

/* The trail of a cycle that is ticking, if a press has started it. */
static const trail *ticking(void) {
    for (const trail *cycle = cycles; cycle->target != NULL && rtfm_running->task == NULL; cycle++) {
        if (((const rtfm_timer *)cycle->target)->last_due == rtfm_running->baseline) return cycle;
    }
    return NULL;
}

static void lay_trail(const void *target, rtfm_time due) {
    const trail *const before = followed != NULL ? followed : ticking();
    if (before == NULL || trail_count == MOST_TRAILS) return;
    trails[trail_count] = *before;
    trails[trail_count].target = target;
    trails[trail_count++].due = due;
}

/* Takes away the oldest trail to `target`, of those that are due at that time or of all. */
static bool take_trail(const void *target, const rtfm_time *due, trail *taken) {
    for (unsigned index = 0; index < trail_count; index++) {
        if (trails[index].target != target || (due != NULL && trails[index].due != *due)) continue;
        *taken = trails[index];
        for (trail_count--; index < trail_count; index++) trails[index] = trails[index + 1];
        return true;
    }
    return false;
}

void __wrap_rtfm_async(const rtfm_task *task, rtfm_time after) {
    lay_trail(task, rtfm_running->baseline + after);
    __real_rtfm_async(task, after);
}

void __wrap_rtfm_pend(const rtfm_task *task) {
    lay_trail(task, rtfm_now());
    __real_rtfm_pend(task);
}

/* The delays that a trail has led to, each with the source that it fires. */
static struct {
    rtfm_timer *timer;
    rtfm_source *source;
} delays[MOST_TIMERS];

/* Fires the source of the delay that has just expired, on that delay's trail. */
static void expire_on_trail(void);

static void note_start(rtfm_timer *timer, rtfm_time time) {
    trail old;
    unsigned index = 0;
    while (delays[index].timer != NULL && delays[index].timer != timer) index++;
    result->has_crowded |= timer->alarm.baseline < timer->last_due + time;
    delays[index].timer = timer;
    delays[index].source = timer->source;
    timer->source = expire_on_trail;
    take_trail(timer, NULL, &old);
    lay_trail(timer, timer->alarm.baseline);
}

static void expire_on_trail(void) {
    trail taken;
    unsigned index = 0;
    for (;; index++) {
        const rtfm_timer *const timer = delays[index].timer;
        const bool has_expired = timer->position == 0 && timer->last_due == rtfm_running->baseline;
        if (has_expired && timer->source == expire_on_trail) break;
    }
    delays[index].timer->source = delays[index].source;
    followed = take_trail(delays[index].timer, NULL, &taken) ? &taken : NULL;
    delays[index].source();
    followed = NULL;
}

void __wrap_rtfm_timer_start(rtfm_timer *timer, rtfm_source *source, rtfm_time time) {
    const bool is_ignored = timer->position != 0;
    __real_rtfm_timer_start(timer, source, time);
    if (!is_ignored) note_start(timer, time);
}

void __wrap_rtfm_timer_restart(rtfm_timer *timer, rtfm_source *source, rtfm_time time) {
    __real_rtfm_timer_restart(timer, source, time);
    note_start(timer, time);
}

void __wrap_rtfm_timer_stop(rtfm_timer *timer) {
    __real_rtfm_timer_stop(timer);
    timer->source = NULL;
}

rtfm_time __wrap_rtfm_next_alarm(void) {
    const rtfm_time alarm = __real_rtfm_next_alarm();
    return alarm < next_of_all ? alarm : next_of_all;
}

static void press(rtfm_time now) {
    unsigned index = 0;
    while (next_press[index] != next_of_all) index++;
    const trail begun = {.pressed = now, .button = index};
    followed = &begun;
    rtfm_fire(rtfm_stimuli[index].source, NULL, now);
    if (!buttons[index].bounces && now - last_press[index] < buttons[index].gap) result->early_buttons |= 1u << index;
    last_press[index] = now;
    plan_press(index, now + pause_after_press(index));
}

/* As with `--trigger`, the timers of an instant go off before its buttons are pressed. */
bool __wrap_rtfm_expire(rtfm_time now) {
    const trail *const interrupted = followed;
    /* Past its limit the simulator finishes the running jobs, and serves the alarms late or never. */
    if (now > plan.length) end_trial();
    followed = NULL;
    const bool has_expired = __real_rtfm_expire(now), is_pressed = !has_expired && next_of_all <= now;
    if (is_pressed) press(now);
    followed = interrupted;
    return has_expired || is_pressed;
}

/* An execution time is only an upper bound, and a quick job after a slow one makes jitter. */
void __wrap_rtfm_spend(rtfm_time time) {
    const bool may_hurry = plan.haste_from <= rtfm_now() && rtfm_now() < plan.haste_until;
    if (may_hurry && draw(&plan.haste_seed, 8) < plan.haste) time = draw(&plan.haste_seed, 2) * draw(&plan.haste_seed, time + 1);
    __real_rtfm_spend(time);
}

void __wrap_rtfm_run(rtfm_context *job) {
    const trail *const preempted = followed;
    const uint64_t number = result->jobs++;
    unsigned index = 0;
    trail taken;
    while (rtfm_tasks[index] != job->task) index++;
    const uint64_t bit = UINT64_C(1) << connections[index] % 64;
    const bool has_trail = take_trail(job->task, &job->baseline, &taken);
    if (has_trail) {
        taken.is_beyond_chain |= (taken.passed[connections[index] / 64] & bit) != 0;
        taken.passed[connections[index] / 64] |= bit;
    }
    followed = has_trail ? &taken : NULL;
    const moment start = {rtfm_now(), has_trail ? taken.button : NO_BUTTON};
    result->moments[2 * number % MOST_MOMENTS] = start;
    result->moments[(2 * number + 1) % MOST_MOMENTS] = (moment){job->baseline, start.button};
    __real_rtfm_run(job);
    followed = preempted;
    const rtfm_time now = rtfm_now();
    task_outcome *const seen = &result->tasks[index];
    if (now - job->baseline > seen->response) {
        seen->response = now - job->baseline;
        seen->baseline = job->baseline;
        seen->start = start.time;
        seen->button = start.button;
    }
    if (!has_trail || taken.is_beyond_chain) return;
    if (now - taken.pressed > seen->since_press[taken.button]) seen->since_press[taken.button] = now - taken.pressed;
}
