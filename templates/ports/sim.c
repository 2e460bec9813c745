/* The simulator: one thread, virtual time, and the same result on every run.
 *
 * It behaves like an interrupt controller. A release above the system ceiling preempts at once, on
 * the same stack. Tasks take no time, so the clock jumps from one alarm or stimulus to the next. */
#define _POSIX_C_SOURCE 200809L

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "hosted.h"

/* A round of a loop costs far less than an event with its trace line. */
enum { ITERATIONS_FOR_ONE_EVENT = 100 };

static rtfm_context context;
static rtfm_time now;
static rtfm_level system_ceiling, highest_ready;
static uint64_t events, jobs, iterations;
static bool is_halted;

rtfm_context *rtfm_port_context(void) { return &context; }
void rtfm_port_enter(void) {}
void rtfm_port_leave(void) {}
void rtfm_port_set_timer(void) {}
rtfm_time rtfm_now(void) { return now; }
int64_t rtfm_wall_clock(void) { return now; }
void rtfm_halt(void) { is_halted = true; }

static void require_progress(uint64_t count) {
    if (count <= rtfm_options.most_events) return;
    rtfm_host_finish();
    fprintf(stderr, "error: endless loop at %.6f s: time does not advance", (double)now / 1e9);
    if (context.task != NULL) fprintf(stderr, " in `%s`", context.task->name);
    fprintf(stderr, "\n  = help: end the loop or let it wait with `after`; if it is only long, raise --max-events from %" PRIu64 "\n", rtfm_options.most_events);
    exit(1);
}

void rtfm_host_count_event(void) { require_progress(++events); }
void rtfm_count_iteration(void) { require_progress(++iterations / ITERATIONS_FOR_ONE_EVENT); }

/* Runs whatever is ready above the system ceiling, the most urgent first. */
static void dispatch(void) {
    const rtfm_level ceiling = system_ceiling;
    while (highest_ready > ceiling && !is_halted) {
        const rtfm_context job = rtfm_take(highest_ready);
        if (job.task == NULL) {
            highest_ready--;
            continue;
        }
        require_progress(++jobs);
        system_ceiling = job.task->level;
        rtfm_run(job);
        system_ceiling = ceiling;
    }
}

void rtfm_port_wake(rtfm_level level) {
    if (level > highest_ready) highest_ready = level;
    dispatch();
}

rtfm_level rtfm_lock(rtfm_level ceiling) {
    const rtfm_level previous = system_ceiling;
    if (ceiling > previous) system_ceiling = ceiling;
    return previous;
}

void rtfm_unlock(rtfm_level previous) {
    system_ceiling = previous;
    dispatch();
}

/* Start-up runs to its end first. After that, all that happens at one instant is released before
 * any of it runs. */
static void *simulate(void *unused) {
    const rtfm_stimulus *stimulus = rtfm_stimuli;
    rtfm_level idle = rtfm_lock(RTFM_LEVELS);
    rtfm_fire(rtfm_startup, 0);
    rtfm_unlock(idle);
    while (!is_halted) {
        const rtfm_time next = stimulus->at < rtfm_next_alarm() ? stimulus->at : rtfm_next_alarm();
        if (next == RTFM_NEVER || next > rtfm_options.limit) break;
        if (next > now) {
            now = next;
            events = jobs = iterations = 0;
        }
        idle = rtfm_lock(RTFM_LEVELS);
        while (rtfm_expire(now)) {}
        for (; stimulus->at == now; stimulus++) rtfm_fire(stimulus->source, now);
        rtfm_unlock(idle);
    }
    return unused;
}

/* A thread is the portable way to a stack that is large enough for the longest chain. */
int main(int count, char **arguments) {
    pthread_attr_t attributes;
    pthread_t thread;
    rtfm_options.limit = INT64_C(10000000000);
    rtfm_host_read_options(count, arguments);
    rtfm_host_require(pthread_attr_init(&attributes), "prepare a thread");
    rtfm_host_require(pthread_attr_setstacksize(&attributes, RTFM_STACK_BYTES), "size the stack");
    rtfm_host_require(pthread_create(&thread, &attributes, simulate, NULL), "start a thread");
    pthread_join(thread, NULL);
    return rtfm_host_finish();
}
