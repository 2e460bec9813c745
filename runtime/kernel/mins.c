/* Watches the stated `min`s that the bounds rest on. Only a program that has any gets this file. */
#include "port.h"

rtfm_min *rtfm_reported_mins;

/* No two hooks have the same parameters. GCC 12's link-time optimiser crashes where one of two equal
 * weak functions is overridden. */
RTFM_WEAK void rtfm_on_early(const char *name, rtfm_time time, rtfm_time min) { (void)name, (void)time, (void)min; }
RTFM_WEAK void rtfm_on_merged(const char *task, uint32_t count) { (void)task, (void)count; }

/* Leaves the critical section, and returns the new count. */
static uint32_t count_report(rtfm_min *min) {
    if (min->count == 0) {
        min->next = rtfm_reported_mins;
        rtfm_reported_mins = min;
    }
    const uint32_t count = min->count += min->count < UINT32_MAX;
    rtfm_port_leave();
    return count;
}

/* Leaves the critical section. */
static void report_early(rtfm_min *min, rtfm_time time) {
    const uint32_t count = count_report(min);
    rtfm_on_early(min->name, time > 0 ? time : 0, min->time);
    rtfm_port_early(min, count, time > 0 ? time : 0);
}

void rtfm_report_merged(const rtfm_task *task) {
    const uint32_t count = count_report(task->min);
    rtfm_on_merged(task->name, count);
    rtfm_port_merged(task, count);
}

/* A baseline within the tolerance counts as if it had been on time. So the tolerance is given once,
 * and a source that is always a little early is found out. */
void rtfm_watch_min(rtfm_min *min, rtfm_time baseline) {
    const rtfm_time distance = baseline - min->last, advance = min->earliest - baseline;
    const bool is_broken = advance > min->tolerance;
    /* Where there is a tolerance, the source has a clock of its own, which may be a little faster. */
    const rtfm_time time = min->tolerance > 0 ? min->time - (min->time >> 10) : min->time;
    min->last = baseline;
    /* Start-up can have held up an interrupt that is served at time 0, for any time. */
    if (RTFM_BARE_METAL && RTFM_HAS_START_CODE && min->earliest == 0 && baseline < min->tolerance) min->earliest = 1;
    else min->earliest = rtfm_later(advance > 0 && !is_broken ? min->earliest : baseline, time);
    if (!is_broken) return;
    report_early(min, distance);
    rtfm_port_enter();
}

rtfm_time rtfm_timer_time(const rtfm_timer *timer, rtfm_time time) {
    rtfm_min *const min = timer->min;
    if (min == NULL || time >= min->time) return time;
    if (min->waits) return min->time;
    rtfm_port_enter();
    report_early(min, time);
    return time;
}
