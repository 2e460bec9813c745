/* RTFM-RT: the kernel on POSIX threads.
 *
 * Each priority level has one thread, which runs the level's jobs in order. A timer thread above
 * them all serves the alarms, and the main thread waits for the signal to stop.
 *
 * Mutexes belong to ceilings, not to resources. A job holds the mutex of its own level while it
 * runs, and a lock takes those of the levels up to its ceiling, in ascending order. Whoever touches
 * a resource with ceiling C therefore holds the mutex of C, also where the generated code needed
 * no lock because it runs at C. And since all threads take mutexes in one order, none can deadlock,
 * whatever order tasks take their blocks in, on any number of cores, with or without SCHED_FIFO.
 *
 * Where SCHED_FIFO is permitted, the mutexes raise their holder to the ceiling and all threads
 * share one core. That is the single processor that the timing model assumes. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include "hosted.h"
#include "sizes.h"
#if RTFM_HAS_NETWORK
#include "net.h"
#endif

#define MILLISECOND INT64_C(1000000)
#define SECOND (1000 * MILLISECOND)
/* How long tasks get to run out, first with their successors and then alone. */
#define DRAIN_TIME (500 * MILLISECOND)
#define RETURN_TIME (2 * SECOND)
/* The level that need not end, or none. */
#define BACKGROUND (RTFM_HAS_BACKGROUND ? 1u : RTFM_LEVELS + 1u)

typedef struct {
    pthread_t thread;
    pthread_cond_t has_work;
    pthread_mutex_t ceiling;
    /* Whether it has work, or has been told of some. */
    bool is_busy;
} worker;

static worker workers[RTFM_LEVELS + 1];
static pthread_t main_thread;
/* The clock counts from `launch` during start-up, and from `start` once `has_started` is set. */
static struct timespec launch, start;
static bool has_started, is_real_time;

/* The kernel's mutex guards its queues, each `is_busy`, and the variables down to `is_halted`. */
static pthread_mutex_t kernel;
static pthread_cond_t timer_changed, became_idle;
static unsigned busy_workers;
static bool is_stopping, is_halted;

static __thread rtfm_level system_ceiling;

void rtfm_port_enter(void) { rtfm_host_require(pthread_mutex_lock(&kernel), "lock the kernel"); }
void rtfm_port_leave(void) { pthread_mutex_unlock(&kernel); }
void rtfm_port_set_timer(void) { pthread_cond_signal(&timer_changed); }
void rtfm_host_count_event(void) {}

static int64_t nanoseconds_since(clockid_t clock, struct timespec origin) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (int64_t)(time.tv_sec - origin.tv_sec) * SECOND + (time.tv_nsec - origin.tv_nsec);
}

static bool is_starting(void) { return !__atomic_load_n(&has_started, __ATOMIC_ACQUIRE); }

rtfm_time rtfm_now(void) { return nanoseconds_since(CLOCK_MONOTONIC, is_starting() ? launch : start); }
rtfm_time rtfm_timestamp(void) { return is_starting() ? 0 : rtfm_now(); }
int64_t rtfm_wall_clock(void) { return nanoseconds_since(CLOCK_REALTIME, (struct timespec){0}); }

/* Waits in the kernel's critical section. Returns false once `time` has come. */
static bool wait_until(pthread_cond_t *condition, rtfm_time time) {
    if (time == RTFM_NEVER) return pthread_cond_wait(condition, &kernel) == 0;
    const int64_t nanoseconds = start.tv_nsec + time % SECOND;
    const struct timespec until = {.tv_sec = start.tv_sec + (time_t)(time / SECOND + nanoseconds / SECOND), .tv_nsec = (long)(nanoseconds % SECOND)};
    return pthread_cond_timedwait(condition, &kernel, &until) != ETIMEDOUT;
}

static bool wait_for_idle(rtfm_time patience) {
    rtfm_port_enter();
    const rtfm_time until = rtfm_now() + patience;
    while (busy_workers > 0 && wait_until(&became_idle, until)) {}
    const bool is_idle = busy_workers == 0;
    rtfm_port_leave();
    return is_idle;
}

bool rtfm_port_is_busy(rtfm_level level) { return workers[level].is_busy; }
void rtfm_port_catch_up(void) { wait_for_idle(MILLISECOND / 10); }

/* The background is a real-time thread only while it holds a lock. Linux would throttle all of
 * them for one that never sleeps. */
static void set_policy(int policy) {
    const struct sched_param parameters = {.sched_priority = sched_get_priority_min(policy)};
    if (is_real_time) pthread_setschedparam(pthread_self(), policy, &parameters);
}

static void take_mutex_of(rtfm_level level) { rtfm_host_require(pthread_mutex_lock(&workers[level].ceiling), "take a lock"); }

rtfm_level rtfm_lock(rtfm_level ceiling) {
    const rtfm_level previous = system_ceiling;
    if (previous == BACKGROUND && ceiling > previous) set_policy(SCHED_FIFO);
    while (system_ceiling < ceiling) {
        if (rtfm_is_ceiling[++system_ceiling]) take_mutex_of(system_ceiling);
    }
    return previous;
}

void rtfm_unlock(rtfm_level previous) {
    for (; system_ceiling > previous; system_ceiling--) {
        if (rtfm_is_ceiling[system_ceiling]) pthread_mutex_unlock(&workers[system_ceiling].ceiling);
    }
    if (previous == BACKGROUND) set_policy(SCHED_OTHER);
}

void rtfm_sleep(rtfm_time time) {
    struct timespec rest = {.tv_sec = (time_t)(time / SECOND), .tv_nsec = (long)(time % SECOND)};
    while (nanosleep(&rest, &rest) != 0 && errno == EINTR) {}
    if (rtfm_running != NULL && rtfm_running->task != NULL) rtfm_host_trace_incident("awake", rtfm_running->task->name);
}

/* Returns whether the worker was asleep. */
static bool set_busy(worker *self, bool is_busy) {
    const bool was_busy = self->is_busy;
    self->is_busy = is_busy;
    if (self != workers + BACKGROUND) busy_workers += (unsigned)is_busy - (unsigned)was_busy;
    if (busy_workers == 0) pthread_cond_broadcast(&became_idle);
    return !was_busy;
}

void rtfm_port_wake(rtfm_level level) {
    /* A worker looks at its own queue before it sleeps. */
    const bool is_own = rtfm_running != NULL && rtfm_running->task != NULL && rtfm_running->task->level == level;
    const bool was_asleep = !is_own && !is_halted && set_busy(&workers[level], true);
    rtfm_port_leave();
    if (was_asleep) pthread_cond_signal(&workers[level].has_work);
}

static void *serve_level(void *argument) {
    worker *const self = argument;
    const rtfm_level level = (rtfm_level)(self - workers);
    system_ceiling = level;
    if (level == BACKGROUND) set_policy(SCHED_OTHER);
    rtfm_port_enter();
    while (!is_halted) {
        rtfm_context job;
        const bool has_job = rtfm_take(level, &job);
        set_busy(self, has_job);
        if (!has_job) {
            wait_until(&self->has_work, RTFM_NEVER);
            continue;
        }
        rtfm_port_leave();
        do {
            if (rtfm_is_ceiling[level]) take_mutex_of(level);
            rtfm_run(&job);
            if (rtfm_is_ceiling[level]) pthread_mutex_unlock(&self->ceiling);
        } while (!__atomic_load_n(&is_halted, __ATOMIC_RELAXED) && rtfm_take_local(level, &job));
        rtfm_port_enter();
    }
    set_busy(self, false);
    rtfm_port_leave();
    return NULL;
}

static void *serve_alarms(void *unused) {
    const rtfm_stimulus *stimulus = rtfm_stimuli;
    /* As in the simulator, a stimulus at time 0 finds the blocks started. */
    if (stimulus->at == 0) wait_for_idle(DRAIN_TIME);
    rtfm_port_enter();
    while (!is_stopping) {
        const rtfm_time next = stimulus->at < rtfm_next_alarm() ? stimulus->at : rtfm_next_alarm();
        const rtfm_time until = next < rtfm_options.limit ? next : rtfm_options.limit;
        const rtfm_time now = rtfm_now();
        if (until > now) {
            wait_until(&timer_changed, until);
            continue;
        }
        rtfm_port_leave();
        if (next > rtfm_options.limit) {
            pthread_kill(main_thread, SIGTERM);
            return unused;
        }
        while (rtfm_expire(next)) {}
        for (; stimulus->at == next; stimulus++) rtfm_fire(stimulus->source, NULL, next > 0 ? next : now);
        if (now - next > MILLISECOND) rtfm_port_catch_up();
        rtfm_port_enter();
    }
    rtfm_port_leave();
    return unused;
}

void rtfm_halt(void) {
    rtfm_port_enter();
    __atomic_store_n(&is_halted, true, __ATOMIC_RELAXED);
    rtfm_port_leave();
    pthread_kill(main_thread, SIGTERM);
}

/* The system's priority for a level. The level above the last is that of the timer. */
static int priority_of(rtfm_level level) {
    const int least = sched_get_priority_min(SCHED_FIFO), spare = sched_get_priority_max(SCHED_FIFO) - least;
    return least + (RTFM_LEVELS <= spare ? (int)level - 1 : (int)((int64_t)(level - 1) * spare / RTFM_LEVELS));
}

/* The mutexes have to know before start-up whether SCHED_FIFO is permitted. Start-up itself runs
 * without it, or a thread that a start function makes would inherit a place above all tasks. */
static void try_real_time(void) {
    const struct sched_param parameters = {.sched_priority = priority_of(RTFM_LEVELS + 1)};
    is_real_time = pthread_setschedparam(main_thread, SCHED_FIFO, &parameters) == 0;
    set_policy(SCHED_OTHER);
    if (!is_real_time) {
        fprintf(stderr, "warning: SCHED_FIFO is not permitted, so tasks run without priorities; raise `ulimit -r` to %d\n", parameters.sched_priority);
        return;
    }
    if (parameters.sched_priority - priority_of(1) < RTFM_LEVELS) {
        fprintf(stderr, "warning: the system has fewer priorities than the %d of the model, so some share one\n", RTFM_LEVELS);
    }
}

/* A thread that a task makes without attributes would inherit that task's priority and its core. */
static void keep_new_threads_ordinary(void) {
#ifdef __GLIBC__
    pthread_attr_t attributes;
    cpu_set_t cores;
    if (pthread_getattr_default_np(&attributes) != 0) return;
    pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
    pthread_attr_setschedpolicy(&attributes, SCHED_OTHER);
    pthread_attr_setschedparam(&attributes, &(struct sched_param){.sched_priority = 0});
    if (sched_getaffinity(0, sizeof cores, &cores) == 0) pthread_attr_setaffinity_np(&attributes, sizeof cores, &cores);
    pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
#endif
}

static void enter_real_time(void) {
    const struct sched_param parameters = {.sched_priority = priority_of(RTFM_LEVELS + 1)};
    keep_new_threads_ordinary();
    rtfm_host_require(pthread_setschedparam(main_thread, SCHED_FIFO, &parameters), "take a real-time priority");
#ifdef __linux__
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(sched_getcpu() < 0 ? 0 : sched_getcpu(), &cores);
    if (sched_setaffinity(0, sizeof cores, &cores) != 0) fputs("warning: the tasks cannot be kept on one core\n", stderr);
#endif
}

/* So that no task waits for a page. Later mappings stay unlocked, since they could then fail for
 * the limit. Stacks that are very large are locked only as far as they get used. */
static void lock_memory(void) {
    int flags = MCL_CURRENT;
#ifdef MCL_ONFAULT
    if ((uint64_t)RTFM_STACK_BYTES * RTFM_LEVELS > 64 << 20) flags |= MCL_ONFAULT;
#endif
    if (mlockall(flags) != 0) fputs("warning: the memory cannot be locked, so a task may wait for a page; raise `ulimit -l`\n", stderr);
}

static void create_mutex(pthread_mutex_t *mutex, int protocol, rtfm_level ceiling) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    if (is_real_time) {
        pthread_mutexattr_setprotocol(&attributes, protocol);
        pthread_mutexattr_setprioceiling(&attributes, priority_of(ceiling));
    }
    rtfm_host_require(pthread_mutex_init(mutex, &attributes), "create a mutex");
    pthread_mutexattr_destroy(&attributes);
}

static void create_condition(pthread_cond_t *condition) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    rtfm_host_require(pthread_cond_init(condition, &attributes), "create a condition variable");
    pthread_condattr_destroy(&attributes);
}

static pthread_t create_thread(rtfm_level level, void *(*body)(void *), void *argument) {
    const struct sched_param parameters = {.sched_priority = priority_of(level)};
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    rtfm_host_require(pthread_attr_setstacksize(&attributes, RTFM_STACK_BYTES), "size a stack");
    if (is_real_time) {
        pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
        pthread_attr_setschedpolicy(&attributes, SCHED_FIFO);
        pthread_attr_setschedparam(&attributes, &parameters);
    }
    rtfm_host_require(pthread_create(&thread, &attributes, body, argument), "start a thread");
    pthread_attr_destroy(&attributes);
    return thread;
}

/* Stops the timers, lets the shutdown event and all that is under way run out, and ends. */
static int stop(pthread_t timer_thread) {
    rtfm_port_enter();
    is_stopping = true;
    const bool was_halted = is_halted;
    rtfm_port_leave();
    rtfm_port_set_timer();
    pthread_join(timer_thread, NULL);
    if (!was_halted) {
        rtfm_signal(rtfm_shutdown, NULL);
        wait_for_idle(DRAIN_TIME);
    }
    rtfm_port_enter();
    __atomic_store_n(&is_halted, true, __ATOMIC_RELAXED);
    rtfm_port_leave();
    for (rtfm_level level = 1; level <= RTFM_LEVELS; level++) pthread_cond_signal(&workers[level].has_work);
    if (!wait_for_idle(RETURN_TIME)) {
        fputs("error: a task does not return, so the program ends without it\n", stderr);
        _exit(1);
    }
    for (rtfm_level level = 1 + RTFM_HAS_BACKGROUND; level <= RTFM_LEVELS; level++) pthread_join(workers[level].thread, NULL);
    return rtfm_host_finish();
}

int main(int count, char **arguments) {
    sigset_t stop_signals;
    int signal_number;
    sigemptyset(&stop_signals);
    sigaddset(&stop_signals, SIGINT);
    sigaddset(&stop_signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop_signals, NULL);
    rtfm_options.is_live = true;
    setvbuf(stdout, NULL, _IOLBF, 0);
    rtfm_host_read_options(count, arguments);
#if defined(__linux__) && RTFM_ENDS_WITH_PARENT
    prctl(PR_SET_PDEATHSIG, SIGTERM);
#endif
#ifdef __linux__
    /* Without SCHED_FIFO, Linux would let each sleep run 50 us over. */
    prctl(PR_SET_TIMERSLACK, 1);
#endif
    main_thread = pthread_self();
    try_real_time();
    create_mutex(&kernel, PTHREAD_PRIO_INHERIT, RTFM_LEVELS + 1);
    create_condition(&timer_changed);
    create_condition(&became_idle);
    for (rtfm_level level = 1; level <= RTFM_LEVELS; level++) {
        create_mutex(&workers[level].ceiling, PTHREAD_PRIO_PROTECT, level);
        create_condition(&workers[level].has_work);
    }
#if RTFM_HAS_NETWORK
    rtfm_transport_begin(is_real_time);
#endif
    /* The workers start after the first releases, so that these run in the order of priority.
     * Until then a claim has nobody to keep out, and takes no mutex. */
    clock_gettime(CLOCK_MONOTONIC, &launch);
    system_ceiling = RTFM_LEVELS;
    rtfm_fire(rtfm_startup, NULL, 0);
    system_ceiling = 0;
    if (is_real_time) enter_real_time();
    /* Each new thread first waits for one of these locks, so time 0 lies after all of this. */
#if RTFM_HAS_NETWORK
    rtfm_transport_lock();
#endif
    rtfm_port_enter();
    for (rtfm_level level = RTFM_LEVELS; level >= 1; level--) workers[level].thread = create_thread(level, serve_level, &workers[level]);
    const pthread_t timer_thread = create_thread(RTFM_LEVELS + 1, serve_alarms, NULL);
#if RTFM_HAS_NETWORK
    const pthread_t network_thread = create_thread(RTFM_LEVELS + 1, rtfm_transport_serve, NULL);
#endif
    if (is_real_time) lock_memory();
    clock_gettime(CLOCK_MONOTONIC, &start);
    __atomic_store_n(&has_started, true, __ATOMIC_RELEASE);
    rtfm_port_leave();
#if RTFM_HAS_NETWORK
    rtfm_transport_unlock();
#endif
    sigwait(&stop_signals, &signal_number);
#if RTFM_HAS_NETWORK
    rtfm_transport_stop();
    pthread_join(network_thread, NULL);
#endif
    return stop(timer_thread);
}
