/* One run of a simulated program: what the world outside does in it, and what is seen.
 * Times are in nanoseconds. */
#ifndef TRIAL_H
#define TRIAL_H

#include <stdbool.h>
#include <stdint.h>

enum { MOST_BUTTONS = 32, NO_BUTTON = MOST_BUTTONS, MOST_COINS = 32, MOST_TASKS = 400, MOST_MOMENTS = 4096 };

/* An input of the system. It stands for the `--trigger` with the same index. */
typedef struct {
    int64_t gap;
    /* Whether it may come sooner than `gap`, since it has `wait` or states no `min`. */
    bool bounces;
} button;

/* When one button is pressed. */
typedef struct {
    int64_t first;
    /* The last press before this time is put off until then. */
    int64_t pinned;
    /* It draws the pauses. */
    uint64_t seed;
    enum { DENSE, UNEVEN, SPARSE, BURSTS, RHYTHMS } rhythm;
} presses;

typedef struct {
    int64_t length;
    presses buttons[MOST_BUTTONS];
    /* The results of each coin's tosses, which repeat after 64. */
    uint64_t coins[MOST_COINS];
    /* Between these times, `haste` of 8 events take less than their execution time. */
    int64_t haste_from, haste_until;
    unsigned haste;
    uint64_t haste_seed;
    /* Whether even the buttons that promise a `min` come in bursts. */
    bool breaks_mins;
} trial;

typedef struct {
    /* The longest response, and the baseline, the start and the button of that job. */
    int64_t response, baseline, start;
    unsigned button;
    /* The most releases that have waited, with one that was lost. */
    uint32_t backlog;
    /* The longest time from a press of each button to the end of a job that follows from it. */
    int64_t since_press[MOST_BUTTONS];
} task_outcome;

/* An instant at which a job was due or began, with the button that it follows from. */
typedef struct {
    int64_t time;
    unsigned button;
} moment;

/* What a trial has shown, up to its end or to its first warning. */
typedef struct {
    uint64_t jobs;
    bool has_failed;
    /* Whether a delay was due less than its time after its last expiry. The bounds rule that out. */
    bool has_crowded;
    /* The place of the warning, or NULL. */
    const char *warning;
    /* The buttons that have broken their `min` without a warning, one bit each. */
    uint32_t early_buttons;
    /* Those of the latest jobs. */
    moment moments[MOST_MOMENTS];
    task_outcome tasks[MOST_TASKS];
} outcome;

extern button buttons[MOST_BUTTONS];
extern unsigned button_count;

/* Makes the simulation that follows in this process play `plan`, and fill in `result`. */
void begin_trial(const trial *plan, outcome *result);

/* A number below `limit`, by SplitMix64. */
static inline uint64_t draw(uint64_t *state, uint64_t limit) {
    uint64_t bits = *state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return (bits ^ bits >> 31) % limit;
}

#endif
