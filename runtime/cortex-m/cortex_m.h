/* Locks on a Cortex-M, where the interrupt controller is the scheduler.
 *
 * Each level has one interrupt, its dispatcher. The most urgent priority, which BASEPRI cannot
 * mask, belongs to no task: the timer and the bound interrupts run there, and they only release.
 * So every ceiling can be masked, and a lock never delays the taking of a baseline. */
#ifndef RTFM_CORTEX_M_H
#define RTFM_CORTEX_M_H

#define RTFM_REGISTER(address) (*(volatile uint32_t *)(address))
#define RTFM_NVIC_ENABLE ((volatile uint32_t *)0xE000E100u)
#define RTFM_NVIC_DISABLE ((volatile uint32_t *)0xE000E180u)
#define RTFM_NVIC_PEND ((volatile uint32_t *)0xE000E200u)
#define RTFM_NVIC_UNPEND ((volatile uint32_t *)0xE000E280u)

/* The controller counts the other way round, in the upper bits of a byte. */
#define RTFM_NVIC_PRIORITY(level) (256u - ((level) << (8 - RTFM_PRIORITY_BITS)))

/* After this, a write to the controller has had its effect. */
static RTFM_INLINE void rtfm_settle(void) { __asm__ volatile("dsb\n\tisb" ::: "memory"); }

static RTFM_INLINE uint32_t rtfm_mask_all(void) {
    uint32_t previous;
    __asm__ volatile("mrs %0, primask\n\tcpsid i" : "=r"(previous) : : "memory");
    return previous;
}

static RTFM_INLINE void rtfm_restore_mask(uint32_t previous) { __asm__ volatile("msr primask, %0" : : "r"(previous) : "memory"); }

#if RTFM_HAS_BASEPRI

/* BASEPRI_MAX only ever raises, so a caller above the ceiling stays there. With the constant and
 * the unlock, that is four instructions. */
static RTFM_INLINE rtfm_level rtfm_lock(rtfm_level ceiling) {
    rtfm_level previous;
    __asm__ volatile("mrs %0, basepri" : "=r"(previous));
    __asm__ volatile("msr basepri_max, %0" : : "r"(RTFM_NVIC_PRIORITY(ceiling)) : "memory");
    return previous;
}

static RTFM_INLINE void rtfm_unlock(rtfm_level previous) { __asm__ volatile("msr basepri, %0" : : "r"(previous) : "memory"); }

#else

/* Without BASEPRI, a lock disables the dispatchers up to its ceiling. They can still be pended.
 * The unlock enables those that this lock found enabled, so locks nest. */
static RTFM_INLINE rtfm_level rtfm_lock(rtfm_level ceiling) {
    static const uint32_t up_to[RTFM_LEVELS] = {RTFM_DISPATCHER_MASKS};
    const uint32_t enabled = *RTFM_NVIC_ENABLE & up_to[ceiling - 1];
    *RTFM_NVIC_DISABLE = enabled;
    rtfm_settle();
    return enabled;
}

static RTFM_INLINE void rtfm_unlock(rtfm_level previous) {
    __asm__ volatile("" ::: "memory");
    *RTFM_NVIC_ENABLE = previous;
    rtfm_settle();
}

#endif

static inline void rtfm_hold_interrupt(uint32_t vector) {
    RTFM_NVIC_DISABLE[vector / 32] = 1u << vector % 32;
    rtfm_settle();
}

static inline void rtfm_enable_interrupt(uint32_t vector) { RTFM_NVIC_ENABLE[vector / 32] = 1u << vector % 32; }

/* A line that stayed raised has pended it again meanwhile. If it is raised still, it will anew. */
static inline void rtfm_release_interrupt(uint32_t vector) {
    rtfm_settle();
    RTFM_NVIC_UNPEND[vector / 32] = 1u << vector % 32;
    rtfm_enable_interrupt(vector);
}

/* Starts the kernel, and then sleeps whenever no task is ready. */
void rtfm_main(void);
/* What the interrupt of a level does. */
void rtfm_dispatch(rtfm_level level);

#endif
