/* Dates, in nanoseconds since the start of 1970, without time zones or leap seconds. */
#ifndef ST_CALENDAR_H
#define ST_CALENDAR_H

#define ST_SECOND INT64_C(1000000000)
#define ST_DAY (86400 * ST_SECOND)

static inline int64_t st_time_of_day_of(int64_t moment) { return (moment % ST_DAY + ST_DAY) % ST_DAY; }
static inline int64_t st_day_of(int64_t moment) { return moment / ST_DAY - (moment % ST_DAY < 0); }
static inline int64_t st_date_of(int64_t moment) { return st_mul_lint(st_day_of(moment), ST_DAY); }

/* Sunday is 0. */
static inline int64_t st_day_of_week(int64_t moment) { return (st_day_of(moment) % 7 + 11) % 7; }

/* The day on which a month starts. Counted from March, a leap day is the last of its year. */
static inline int64_t st_first_day(int64_t year, int64_t month) {
    const int64_t months = year * 12 + month - 3, years = months / 12;
    return years * 365 + years / 4 - years / 100 + years / 400 + (months % 12 * 153 + 2) / 5 - 719468;
}

/* A part that is too large carries into the next. */
static inline int64_t st_join_date(int64_t year, int64_t month, int64_t day, int64_t hour, int64_t minute, int64_t second, int64_t millisecond) {
    const int64_t days = st_first_day(year % 100000, month % 100000) + day % 100000000 - 1;
    const uint64_t seconds = (((uint64_t)days * 24 + (uint64_t)hour) * 60 + (uint64_t)minute) * 60 + (uint64_t)second;
    return (int64_t)((seconds * 1000 + (uint64_t)millisecond) * 1000000);
}

/* The parts are numbered as the parameters of st_join_date, from 0. */
static inline int64_t st_date_part(int64_t moment, int part) {
    const int64_t day = st_day_of(moment), millisecond = st_time_of_day_of(moment) / 1000000;
    int64_t year = 1968 + day / 366, month = 1;
    while (st_first_day(year + 1, 1) <= day) year++;
    while (st_first_day(year, month + 1) <= day) month++;
    const int64_t parts[] = {
        year, month, day - st_first_day(year, month) + 1,
        millisecond / 3600000, millisecond / 60000 % 60, millisecond / 1000 % 60, millisecond % 1000,
    };
    return parts[part];
}

#endif
