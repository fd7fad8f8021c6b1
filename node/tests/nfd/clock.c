/* Preloaded into NFD, this stops its steady clock, so that a scenario's times are exact however slow
 * the machine is. The test moves the clock by writing nanoseconds to the file that CLOCK_FILE names. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

static const volatile uint64_t *nanoseconds;
/* Each of NFD's threads has one event loop, with one timer. */
static __thread int timer = -1;
static __thread uint64_t last_seen;

static uint64_t now(void) {
    if (!nanoseconds) {
        nanoseconds = mmap(NULL, 8, PROT_READ, MAP_SHARED, open(getenv("CLOCK_FILE"), O_RDONLY), 0);
    }
    return *nanoseconds;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (clock != CLOCK_MONOTONIC) {
        return syscall(SYS_clock_gettime, clock, time);
    }
    uint64_t present = now();
    *time = (struct timespec){present / 1000000000, present % 1000000000};
    return 0;
}

int timerfd_settime(int fd, int flags, const struct itimerspec *new, struct itimerspec *old) {
    timer = fd;
    return syscall(SYS_timerfd_settime, fd, flags, new, old);
}

/* After the clock has moved, the loop's timer rings at once, so that it runs what is now due. */
int epoll_wait(int fd, struct epoll_event *events, int most, int timeout) {
    if (timer >= 0 && last_seen != now()) {
        struct itimerspec long_ago = {{0, 0}, {0, 1}};
        last_seen = now();
        timerfd_settime(timer, TFD_TIMER_ABSTIME, &long_ago, NULL);
    }
    return epoll_pwait(fd, events, most, timeout, NULL);
}
