/* Counts Ctrl-C and SIGTERM while a behaviour runs, since Python cannot answer them from inside it.
 * A second one within a step sets `leave_loops`, which the behaviour's loops read. */
#pragma once

#include <pthread.h>
#include <signal.h>

static volatile sig_atomic_t leave_loops;
static volatile sig_atomic_t stops_in_this_step;
static const int stop_signals[2] = {SIGINT, SIGTERM};
static struct sigaction python_actions[2];
static pthread_t counting_thread;
static int counting_depth; /* a signal handler may run another flock */

/* The signal handler. It passes each signal on to Python's. */
static void count_stop(int number) {
    if (++stops_in_this_step > 1) {
        leave_loops = 1;
    }
    const int k = number == SIGTERM; /* its place in stop_signals */
    python_actions[k].sa_handler(number);
}

/* Puts count_stop in front of Python's handlers. For the main thread only. */
static void begin_counting_stops(void) {
    if (counting_depth++) return;
    counting_thread = pthread_self();
    stops_in_this_step = 0;
    for (int k = 0; k < 2; k++) {
        struct sigaction action;
        sigaction(stop_signals[k], NULL, &action);
        if (action.sa_flags & SA_SIGINFO) continue; /* not Python's */
        if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) continue;
        if (action.sa_handler == count_stop) continue;
        python_actions[k] = action;
        action.sa_handler = count_stop;
        sigaction(stop_signals[k], &action, NULL);
    }
}

static void end_counting_stops(void) {
    if (--counting_depth) return;
    for (int k = 0; k < 2; k++) {
        struct sigaction action;
        sigaction(stop_signals[k], NULL, &action);
        if (action.sa_handler == count_stop) {
            sigaction(stop_signals[k], &python_actions[k], NULL);
        }
    }
    leave_loops = 0;
}

/* A new step shows that the flock is not stuck. */
static void forget_stops(void) {
    if (!counting_depth || !pthread_equal(counting_thread, pthread_self())) return;
    stops_in_this_step = 0;
    leave_loops = 0;
}

static inline size_t address_of_leave_loops(void) {
    return (size_t)&leave_loops;
}
