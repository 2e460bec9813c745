/* A board that runs by itself. It tells a debugger of the first lost event, missed deadline or
 * fault, and of the first time that each `min` is broken. It leaves the rest to the hooks. */
#include "host.h"

static bool has_failed;

void rtfm_host_start(void) {}

rtfm_time rtfm_host_release(rtfm_time now) {
    while (rtfm_expire(now)) {}
    return rtfm_next_alarm();
}

void rtfm_host_idle(void) {
    if (rtfm_is_halted) rtfm_exit(has_failed);
}

void rtfm_host_sleep(void) {
    if (RTFM_SLEEPS) rtfm_wait_for_interrupt();
}

static void report(const char *what, const char *place) {
    const char *const parts[] = {"error: ", what, " in ", place, "\n"};
    if (has_failed) return;
    has_failed = true;
    for (size_t index = 0; index < 5; index++) rtfm_semihost(RTFM_WRITE_ERROR, parts[index]);
}

void rtfm_port_lost(const rtfm_task *task, uint32_t count) { (void)count, report("lost event", task->name); }
void rtfm_port_missed(const rtfm_task *task, uint32_t count, rtfm_time response) { (void)count, (void)response, report("deadline missed", task->name); }
void rtfm_port_fault(const char *place, const char *what) { report(what, place); }
void rtfm_warning(const char *place, const char *what) { (void)place, (void)what; }

#if RTFM_HAS_MINS
static void warn(const char *what, const char *place, uint32_t count) {
    const char *const parts[] = {"warning: ", what, " in ", place, "\n"};
    for (size_t index = 0; index < 5 && count == 1; index++) rtfm_semihost(RTFM_WRITE_ERROR, parts[index]);
}

void rtfm_port_early(const rtfm_min *min, uint32_t count, rtfm_time time) { (void)time, warn("`min` broken", min->name, count); }
void rtfm_port_merged(const rtfm_task *task, uint32_t count) { warn("events merged", task->name, count); }
#endif

void rtfm_host_crash(uint32_t address) {
    (void)address;
#if RTFM_HAS_OWN_C
    static bool has_called_hook;
    if (has_called_hook) {
        report("a hard fault", "rtfm_on_fault");
        rtfm_exit(1);
    }
    has_called_hook = true;
#endif
    rtfm_fault("the processor", "a hard fault");
    rtfm_exit(1);
}

/* Define it to send the console elsewhere, such as to a UART. */
RTFM_WEAK void rtfm_console_write(const char *bytes, size_t count) {
    static uint32_t console;
    if (console == 0) console = rtfm_open_terminal(true);
    rtfm_transfer(RTFM_WRITE, console, bytes, count);
}

void rtfm_console_begin(void) {}
void rtfm_console_end(void) { rtfm_console_write("\n", 1); }

#if RTFM_TRACING
#error "on a board, the trace needs `fun4 run --trace`"
#endif
