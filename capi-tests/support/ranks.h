/* Threads that stand in for ranks. Each leaves its values here, and all add them in one order.
 * Define RANKS, their number, before including this. */
#ifndef RANKS_H
#define RANKS_H

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <trlib/trlib_types.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t all_arrived = PTHREAD_COND_INITIALIZER;
static long arrivals;
static const double *shares[RANKS];
static trlib_int_t counts[RANKS];

static void wait_for_all(void) {
    pthread_mutex_lock(&lock);
    const long goal = (arrivals / RANKS + 1) * RANKS;
    if (++arrivals == goal) pthread_cond_broadcast(&all_arrived);
    while (arrivals < goal) pthread_cond_wait(&all_arrived, &lock);
    pthread_mutex_unlock(&lock);
}

/* Fails if the ranks sum different numbers of values. */
static int sum_as_rank(long rank, trlib_int_t count, double *values) {
    double *totals = calloc(count, sizeof *totals);
    int out_of_step = 0;
    shares[rank] = values;
    counts[rank] = count;
    wait_for_all();
    for (int r = 0; r < RANKS; r++) out_of_step |= counts[r] != count;
    for (int r = 0; r < RANKS && !out_of_step; r++)
        for (long i = 0; i < count; i++) totals[i] += shares[r][i];
    wait_for_all();
    memcpy(values, totals, count * sizeof *totals);
    free(totals);
    return out_of_step;
}

/* Calls `body` with each of the RANKS items of this size, all at the same time. */
static void on_each_rank(void *(*body)(void *), void *items, size_t size) {
    pthread_t threads[RANKS];
    for (int r = 0; r < RANKS; r++)
        if (pthread_create(&threads[r], NULL, body, (char *)items + r * size)) abort();
    for (int r = 0; r < RANKS; r++) pthread_join(threads[r], NULL);
}

#endif
