/* What the run-time support needs from around it, on the run-time system of RTFM-core. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define RTFM_MAYBE_UNUSED __attribute__((unused))
#define RTFM_ITERATION() ((void)0)

typedef void rtfm_source(void);

typedef struct {
    bool is_running;
    RT_time due;
} rtfm_timer;

static inline int64_t rtfm_now(void) { return time_get() * 1000; }
static inline int64_t rtfm_wall_clock(void) { return (int64_t)time(NULL) * 1000000000; }
static inline void rtfm_halt(void) { exit(0); }
static inline void rtfm_fault(const char *place, const char *what) { fprintf(stderr, "error: fault in %s: %s\n", place, what); }
static inline void rtfm_console_begin(void) { flockfile(stdout); }
static inline void rtfm_console_write(const char *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }

static inline void rtfm_console_end(void) {
    putchar('\n');
    fflush(stdout);
    funlockfile(stdout);
}
