/* Searches for the arrivals that make each task of a simulated program slowest.
 *
 * The search keeps the worst trial of each task, and tries small changes of those: a button is
 * pressed so that its jobs meet the worst one, a coin falls the other way, some blocks hurry. It
 * never sees a bound. Each trial runs in a process of its own, which is forked before time 0.
 *
 * It reads the number of jobs to simulate and the buttons from `search.txt`, and writes `seen.json`.
 * If FUN4_SHOW names a task, it then prints the trace of that task's worst trial. */
#define _GNU_SOURCE

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hosted.h"
#include "trial.h"

#define MILLISECOND INT64_C(1000000)
/* To start a trial costs about as much as this many jobs. */
enum { JOBS_FOR_A_START = 400, NEARBY_MOMENTS = 32 };

/* The worst trial of one task, and instants shortly before and after the baseline of its worst job. */
typedef struct {
    trial plan;
    task_outcome seen;
    moment moments[NEARBY_MOMENTS];
} record;

button buttons[MOST_BUTTONS];
unsigned button_count;
static record records[MOST_TASKS];
static unsigned task_count;
static outcome *result;
static uint64_t state, trials, jobs, warned, failed, crowded;
static uint32_t early_buttons;
/* A warning from a trial in which each button has kept its `min`. */
static const char *unprovoked;

static uint64_t below(uint64_t limit) { return draw(&state, limit); }

/* Up to 16 ms either way, and as likely small as large. */
static int64_t any_shift(void) {
    const int64_t size = (int64_t)below(UINT64_C(1) << (12 + below(13)));
    return below(2) ? size : -size;
}

static presses any_presses(unsigned index) {
    const int64_t gap = buttons[index].gap, latest = gap < 20 * MILLISECOND ? gap : 20 * MILLISECOND;
    return (presses){below(4) ? (int64_t)below(latest) : 0, -1, below(UINT64_MAX), below(2) ? DENSE : below(RHYTHMS)};
}

static uint64_t any_tosses(void) {
    return below(2) ? below(UINT64_MAX) : -below(2);
}

static trial any_trial(int64_t length) {
    trial plan = {.length = length, .haste_until = length, .haste = below(3) ? 0 : below(6), .haste_seed = below(UINT64_MAX)};
    for (unsigned index = 0; index < button_count; index++) plan.buttons[index] = any_presses(index);
    for (unsigned index = 0; index < MOST_COINS; index++) plan.coins[index] = any_tosses();
    return plan;
}

static void shift_presses(trial *plan, unsigned index, int64_t shift) {
    presses *const moved = &plan->buttons[index];
    moved->first += shift;
    moved->pinned += shift;
    while (moved->first < 0) moved->first = buttons[index].gap < 40 * MILLISECOND ? moved->first + buttons[index].gap : 0;
}

/* Moves a button so that one of its jobs meets the worst job. If both follow from that button, or
 * the other from none, it is the worst job that moves. */
static void align(trial *plan, const record *worst, moment other) {
    const int64_t aim = below(4) ? worst->seen.baseline : worst->seen.start, nudge = (int64_t)below(3) - 1;
    if (other.button != NO_BUTTON && other.button != worst->seen.button) {
        shift_presses(plan, other.button, aim - other.time + nudge);
    } else {
        /* The other buttons may go with it, to stay where they hurt. */
        const bool moves_all = below(2);
        for (unsigned index = 0; index < button_count; index++) {
            if (moves_all || index == worst->seen.button) shift_presses(plan, index, other.time - aim + nudge);
        }
    }
}

static void align_all(trial *plan, const record *worst) {
    const unsigned first = below(NEARBY_MOMENTS);
    uint64_t done = UINT64_C(1) << NO_BUTTON | UINT64_C(1) << worst->seen.button;
    for (unsigned index = 0; index < NEARBY_MOMENTS; index++) {
        const moment other = worst->moments[(first + index) % NEARBY_MOMENTS];
        if (!(done >> other.button & 1)) align(plan, worst, other);
        done |= UINT64_C(1) << other.button;
    }
}

static void change_button(trial *plan, const record *worst) {
    const unsigned index = below(button_count);
    switch (below(10)) {
    case 0: plan->buttons[index] = any_presses(index); break;
    case 1: shift_presses(plan, index, any_shift()); break;
    case 2: plan->buttons[index].pinned = worst->seen.baseline + (int64_t)below(3) - 1; break;
    case 3: plan->buttons[index].rhythm = below(RHYTHMS); break;
    case 4: align_all(plan, worst); break;
    default: align(plan, worst, worst->moments[below(NEARBY_MOMENTS)]);
    }
}

static trial changed(const record *worst) {
    trial plan = worst->plan;
    plan.length = worst->seen.baseline + worst->seen.response + 25 * MILLISECOND;
    do {
        const unsigned kind = below(8);
        if (kind < 6 && button_count > 0) {
            change_button(&plan, worst);
        } else if (kind % 2 == 0) {
            for (unsigned index = 0; index < MOST_COINS; index++) {
                if (below(3) == 0) plan.coins[index] = below(2) ? any_tosses() : plan.coins[index] ^ UINT64_C(1) << below(64);
            }
        } else {
            plan.haste = below(9);
            plan.haste_seed = below(UINT64_MAX);
            plan.haste_until = worst->seen.baseline + any_shift();
            plan.haste_from = plan.haste_until - llabs(any_shift());
        }
    } while (below(3) == 0);
    return plan;
}

static void keep_moments(record *worst) {
    const uint64_t count = 2 * result->jobs < MOST_MOMENTS ? 2 * result->jobs : MOST_MOMENTS;
    const int64_t baseline = worst->seen.baseline, reach = worst->seen.response + 12 * MILLISECOND;
    uint64_t nearby = 0;
    for (unsigned index = 0; index < NEARBY_MOMENTS; index++) worst->moments[index] = (moment){baseline + any_shift(), NO_BUTTON};
    for (uint64_t index = 0; index < count; index++) {
        if (llabs(result->moments[index].time - baseline) > reach) continue;
        const uint64_t place = ++nearby <= NEARBY_MOMENTS ? nearby - 1 : below(nearby);
        if (place < NEARBY_MOMENTS) worst->moments[place] = result->moments[index];
    }
    for (uint64_t index = nearby; nearby > 0 && index < NEARBY_MOMENTS; index++) worst->moments[index] = worst->moments[index % nearby];
}

/* `aim` is the task whose trial was changed. It also takes one that is just as bad, to move on. */
static void keep_the_worst(const trial *plan, const record *aim) {
    for (unsigned task = 0; task < task_count; task++) {
        record *const worst = &records[task];
        const task_outcome *const seen = &result->tasks[task];
        if (seen->backlog > worst->seen.backlog) worst->seen.backlog = seen->backlog;
        for (unsigned index = 0; index < button_count; index++) {
            if (seen->since_press[index] > worst->seen.since_press[index]) worst->seen.since_press[index] = seen->since_press[index];
        }
        const bool is_as_good = seen->response == worst->seen.response && (worst == aim || seen->baseline < worst->seen.baseline);
        if (seen->response == 0 || (seen->response <= worst->seen.response && !is_as_good)) continue;
        worst->plan = *plan;
        worst->seen.response = seen->response;
        worst->seen.baseline = seen->baseline;
        worst->seen.start = seen->start;
        worst->seen.button = seen->button;
        keep_moments(worst);
    }
    warned += result->warning != NULL;
    failed += result->has_failed;
    crowded += result->has_crowded;
    if (result->warning == NULL) early_buttons |= result->early_buttons;
    if (result->warning != NULL && !plan->breaks_mins) unprovoked = result->warning;
}

/* Returns true in the process that is to play the trial. */
static bool fork_trial(const trial *plan) {
    int status;
    memset(result, 0, offsetof(outcome, moments));
    memset(result->tasks, 0, task_count * sizeof *result->tasks);
    const pid_t child = fork();
    if (child == 0) {
        begin_trial(plan, result);
        return true;
    }
    if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0) exit(2);
    trials++;
    jobs += result->jobs + JOBS_FOR_A_START;
    return false;
}

static uint64_t read_orders(void) {
    FILE *const file = fopen("search.txt", "r");
    uint64_t effort;
    int64_t gap;
    int bounces;
    if (file == NULL || fscanf(file, "%" SCNu64, &effort) != 1) exit(2);
    while (fscanf(file, "%" SCNd64 " %d", &gap, &bounces) == 2) {
        if (button_count == MOST_BUTTONS) exit(2);
        buttons[button_count++] = (button){gap, bounces};
    }
    fclose(file);
    return effort;
}

static void write_records(void) {
    FILE *const file = fopen("seen.json", "w");
    if (file == NULL) exit(2);
    fprintf(file, "{\"trials\":%" PRIu64 ",\"warned\":%" PRIu64 ",\"failed\":%" PRIu64, trials, warned, failed);
    fprintf(file, ",\"crowded\":%" PRIu64, crowded);
    fprintf(file, ",\"early_buttons\":%" PRIu32 ",\"unprovoked\":\"%s\",\"tasks\":[", early_buttons, unprovoked ? unprovoked : "");
    for (unsigned task = 0; task < task_count; task++) {
        const task_outcome *const seen = &records[task].seen;
        fprintf(file, "%s\n{\"name\":\"%s\",\"response_ns\":%" PRId64, task > 0 ? "," : "", rtfm_tasks[task]->name, seen->response);
        fprintf(file, ",\"baseline_ns\":%" PRId64 ",\"backlog\":%" PRIu32 ",\"since_press_ns\":[", seen->baseline, seen->backlog);
        for (unsigned index = 0; index < button_count; index++) fprintf(file, "%s%" PRId64, index > 0 ? "," : "", seen->since_press[index]);
        fputs("]}", file);
    }
    fputs("]}\n", file);
    fclose(file);
}

void __real_rtfm_host_read_options(int count, char **arguments);

/* The simulator calls this first of all. It returns only in the processes of the trials. */
void __wrap_rtfm_host_read_options(int count, char **arguments) {
    const char *const shown = getenv("FUN4_SHOW");
    const uint64_t effort = read_orders();
    __real_rtfm_host_read_options(count, arguments);
    rtfm_options.is_tracing = false;
    while (rtfm_tasks[task_count] != NULL) task_count++;
    result = mmap(NULL, sizeof *result, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (task_count > MOST_TASKS || result == MAP_FAILED || freopen("/dev/null", "w", stderr) == NULL) exit(2);
    while (jobs < effort && task_count > 0) {
        /* The first eighth draws trials anew. Its long ones let the cycles drift against each other. */
        const record *const aim = &records[below(task_count)];
        const bool is_new = jobs < effort / 8 || (aim->seen.response == 0 && below(8) == 0);
        if (!is_new && aim->seen.response == 0) continue;
        trial plan = is_new ? any_trial((trials % 32 == 7 ? 600 : 60) * MILLISECOND) : changed(aim);
        if (is_new && trials % 8 == 3 && button_count > 0) {
            plan.breaks_mins = true;
            plan.buttons[below(button_count)].rhythm = BURSTS;
        }
        if (fork_trial(&plan)) return;
        keep_the_worst(&plan, is_new ? NULL : aim);
    }
    write_records();
    rtfm_options.is_tracing = true;
    for (unsigned task = 0; task < task_count && shown != NULL; task++) {
        if (strcmp(rtfm_tasks[task]->name, shown) == 0 && fork_trial(&records[task].plan)) return;
    }
    exit(0);
}
