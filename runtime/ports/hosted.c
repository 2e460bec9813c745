/* Options, reports and the trace, on standard output and standard error. */
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "hosted.h"
#include "st_numbers.h"
#include "st_text.h"
#include "st_describe.h"
#if RTFM_HAS_NETWORK
#include "net.h"
#else
#define rtfm_transport_option(option, value) 0
#define rtfm_net_summarise() false
#endif

/* Faults past this many are only counted. */
enum { MOST_FAULT_MESSAGES = 10 };

rtfm_host_options rtfm_options = {RTFM_NEVER, 2000000, false, false};
static uint64_t faults;

static bool read_time(const char *text, rtfm_time *time) {
    static const char *const units[] = {"ns", "us", "ms", "s"};
    char *unit;
    rtfm_time value = strtoll(text, &unit, 10);
    for (size_t index = 0; index < 4 && unit != text && value >= 0; index++) {
        if (strcmp(unit, units[index]) == 0) {
            *time = value;
            return true;
        }
        value = value > RTFM_NEVER / 1000 ? RTFM_NEVER : value * 1000;
    }
    return false;
}

void rtfm_host_read_options(int count, char **arguments) {
    for (int index = 1; index < count; index++) {
        const char *const option = arguments[index], *const value = index + 1 < count ? arguments[index + 1] : "";
        const int understood = rtfm_transport_option(option, value);
        if (understood > 0) {
            index += understood - 1;
        } else if (RTFM_TRACING && strcmp(option, "--trace") == 0) {
            rtfm_options.is_tracing = true;
        } else if (strcmp(option, "--for") == 0 && read_time(value, &rtfm_options.limit)) {
            index++;
        } else if (RTFM_COUNTS_ITERATIONS && strcmp(option, "--max-events") == 0 && (rtfm_options.most_events = strtoull(value, NULL, 10)) > 0) {
            index++;
        } else {
            fprintf(stderr, "usage: %s [--for TIME]%s%s\nTIME is a whole number of ns, us, ms or s.\n", arguments[0], RTFM_TRACING ? " [--trace]" : "",
                    RTFM_HAS_NETWORK && !RTFM_SIMULATED ? " [--address DEVICE=HOST:PORT]..." : "");
            exit(2);
        }
    }
}

void rtfm_host_require(int error, const char *what) {
    if (error == 0) return;
    fprintf(stderr, "error: cannot %s: %s\n", what, strerror(error));
    exit(2);
}

static void write_escaped(st_text text) {
    for (int32_t index = 0; index < text.length;) {
        const uint32_t character = st_next_character(text, &index);
        st_buffer bytes = ST_BUFFER(char, 4);
        st_put_character(&bytes, character);
        if (character == '"' || character == '\\') putchar('\\');
        if (character < 0x20) printf("\\u%04x", (unsigned)character);
        else fwrite(bytes.units, 1, (size_t)bytes.length, stdout);
    }
}

static void write_name(const char *name) {
    putchar('"');
    write_escaped(st_text_at(name, (int32_t)strlen(name), 1));
    putchar('"');
}

/* Locks standard output until end_line, and starts a JSON object whose next value is `key`'s. */
static void begin_line(const char *key) {
    flockfile(stdout);
    printf("{\"t\":%" PRId64 ",\"%s\":", rtfm_timestamp(), key);
}

static void end_line(const char *ending) {
    puts(ending);
    if (rtfm_options.is_live) fflush(stdout);
    funlockfile(stdout);
}

void rtfm_console_begin(void) {
    if (!rtfm_options.is_tracing) {
        flockfile(stdout);
        return;
    }
    begin_line("console");
    putchar('"');
}

void rtfm_console_write(const char *bytes, size_t count) {
    if (rtfm_options.is_tracing) write_escaped(st_text_at(bytes, (int32_t)count, 1));
    else if (!RTFM_MEASURES) fwrite(bytes, 1, count, stdout);
}

void rtfm_console_end(void) {
    end_line(rtfm_options.is_tracing ? "\"}" : "");
}

void rtfm_host_trace_incident(const char *key, const char *name) {
    if (!rtfm_options.is_tracing) return;
    begin_line(key);
    write_name(name);
    end_line("}");
}

void rtfm_port_lost(const rtfm_task *task, uint32_t count) {
    rtfm_host_trace_incident("lost", task->name);
    if (count > 1) return;
    fprintf(stderr, "error: lost event at %.6f s: the queue of `%s` is full\n  = help: it holds %" PRIu32 "; give the connection a larger `queue`\n",
            (double)rtfm_timestamp() / 1e9, task->name, task->capacity);
}

void rtfm_port_missed(const rtfm_task *task, uint32_t count, rtfm_time response) {
    rtfm_host_trace_incident("missed", task->name);
    if (count > 1) return;
    fprintf(stderr, "error: deadline missed at %.6f s: `%s` took %.3f ms, and has %.3f ms\n",
            (double)rtfm_timestamp() / 1e9, task->name, (double)response / 1e6, (double)task->deadline / 1e6);
}

#if RTFM_HAS_MINS
void rtfm_port_early(const rtfm_min *min, uint32_t count, rtfm_time time) {
    rtfm_host_trace_incident("early", min->name);
    if (count > 1) return;
    fprintf(stderr, "warning: `min` broken at %.6f s: `%s` comes after %.3f ms, and its `min` is %.3f ms\n  = help: the bounds rest on it; lower it, or add `wait`\n",
            (double)rtfm_timestamp() / 1e9, min->name, (double)time / 1e6, (double)min->time / 1e6);
}

void rtfm_port_merged(const rtfm_task *task, uint32_t count) {
    rtfm_host_trace_incident("merged", task->name);
    if (count > 1) return;
    fprintf(stderr, "warning: events merged at %.6f s: the queue of `%s` is full\n  = help: it holds %" PRIu32 " that wait for their `min`; a larger `queue` keeps more\n",
            (double)rtfm_timestamp() / 1e9, task->name, task->capacity);
}
#endif

void rtfm_port_fault(const char *place, const char *what) {
    rtfm_host_trace_incident("fault", place);
    rtfm_port_enter();
    const uint64_t count = ++faults;
    rtfm_port_leave();
    if (count <= MOST_FAULT_MESSAGES) fprintf(stderr, "error: fault at %.6f s in %s: %s\n", (double)rtfm_timestamp() / 1e9, place, what);
}

void rtfm_warning(const char *place, const char *what) {
    static uint64_t warnings;
    rtfm_port_enter();
    const uint64_t count = ++warnings;
    rtfm_port_leave();
    if (count <= MOST_FAULT_MESSAGES) fprintf(stderr, "warning: at %.6f s in %s: %s\n", (double)rtfm_timestamp() / 1e9, place, what);
}

int rtfm_host_finish(void) {
    const bool is_output_lost = (fflush(stdout) != 0 || ferror(stdout)) && errno != EPIPE;
    if (is_output_lost) fputs("error: cannot write to standard output\n", stderr);
    rtfm_port_enter();
    bool has_failed = rtfm_net_summarise() || faults > 0;
    if (faults > MOST_FAULT_MESSAGES) fprintf(stderr, "error: %" PRIu64 " faults in all\n", faults);
#if RTFM_HAS_MINS
    for (const rtfm_min *min = rtfm_reported_mins; min != NULL; min = min->next) {
        fprintf(stderr, "warning: %s by `%s`: %" PRIu32 "\n", min->waits ? "events merged" : "`min` broken", min->name, min->count);
    }
#endif
    for (const rtfm_task *const *task = rtfm_tasks; *task != NULL; task++) {
        const rtfm_task_state *const state = (*task)->state;
#if RTFM_SPENDS
        if (state->jobs > 0 && rtfm_options.is_tracing) {
            begin_line("task");
            write_name((*task)->name);
            printf(",\"jobs\":%" PRIu64 ",\"response_ns\":%" PRId64, state->jobs, state->longest_response);
            end_line("}");
        }
#endif
        if (state->lost > 0) fprintf(stderr, "error: events lost by `%s`: %" PRIu32 "\n", (*task)->name, state->lost);
        if (state->missed > 0) fprintf(stderr, "error: deadlines missed by `%s`: %" PRIu32 "\n", (*task)->name, state->missed);
        has_failed = has_failed || state->lost > 0 || state->missed > 0;
    }
    rtfm_port_leave();
    return is_output_lost ? 2 : has_failed;
}

#if RTFM_TRACING

/* With as few digits as give the same value when read back. JSON has no number for the rest. */
static void write_real(double real, bool is_single) {
    char digits[48];
    if (!isfinite(real)) {
        write_name(isnan(real) ? "NaN" : real < 0 ? "-Infinity" : "Infinity");
        return;
    }
    for (int precision = is_single ? 6 : 15; precision <= 17; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, real);
        if (is_single ? strtof(digits, NULL) == (float)real : strtod(digits, NULL) == real) break;
    }
    printf("%s%s", digits, strpbrk(digits, ".e") != NULL ? "" : ".0");
}

static void write_value(const st_type *type, const void *value) {
    switch (type->kind) {
    case ST_BOOL: fputs(*(const bool *)value ? "true" : "false", stdout); break;
    case ST_UNSIGNED: printf("%" PRIu64, st_read_unsigned(type, value)); break;
    case ST_REAL: write_real(st_read_real(type, value), type->size == sizeof(float)); break;
    case ST_ENUMERATION: write_name(st_enumerator(type, value)); break;
    case ST_CHAR:
    case ST_WCHAR:
    case ST_STRING:
    case ST_WSTRING:
        putchar('"');
        write_escaped(st_read_text(type, value));
        putchar('"');
        break;
    case ST_ARRAY:
    case ST_STRUCT:
        putchar(type->kind == ST_ARRAY ? '[' : '{');
        for (size_t index = 0; index < type->count; index++) {
            const st_part part = st_part_of(type, index);
            if (index > 0) putchar(',');
            if (type->kind == ST_STRUCT) {
                write_name(part.name);
                putchar(':');
            }
            write_value(part.type, (const char *)value + part.offset);
        }
        putchar(type->kind == ST_ARRAY ? ']' : '}');
        break;
    default: printf("%" PRId64, st_read_signed(type, value)); break;
    }
}

void rtfm_trace_job(const char *name) {
    const rtfm_time baseline = rtfm_running->baseline, deadline = rtfm_running->task->deadline;
    if (!rtfm_options.is_tracing) return;
    begin_line("job");
    write_name(name);
    printf(",\"baseline_ns\":%" PRId64 ",\"deadline_ns\":", baseline);
    if (deadline != RTFM_NEVER) printf("%" PRIu64, (uint64_t)baseline + (uint64_t)deadline);
    end_line(deadline != RTFM_NEVER ? "}" : "null}");
}

void rtfm_trace(const char *event, const st_type *outputs, const void *block) {
    rtfm_host_count_event();
    if (!rtfm_options.is_tracing) return;
    begin_line("event");
    write_name(event);
    fputs(",\"data\":", stdout);
    if (outputs != NULL) write_value(outputs, block);
    end_line(outputs != NULL ? "}" : "{}}");
}

#endif
