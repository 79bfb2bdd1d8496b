/* Times two libraries on one solve, with no vector work inside the clock. */
#ifndef REPLAY_H
#define REPLAY_H

#include "caller.h"

enum { ORIGINAL, OURS, LIBRARIES };

typedef struct {
    Library libraries[LIBRARIES];
    int samples;           /* of each library, taken in turns; the median counts */
    double sample_seconds; /* a sample repeats the solve for about this long */
} Bench;

typedef struct {
    double microseconds[LIBRARIES];
    long hessian_products[LIBRARIES];
} Timing;

/* Loads a library so that it binds to its own symbols, whatever else has its SONAME. */
Library load_library(const char *path);

/* Solves from cold, then hotstarts `halvings` times, each with half the radius before. */
Timing time_solve(const Bench *bench, const Problem *problem, Arguments args, int halvings);

static inline double speedup(Timing timing) {
    return timing.microseconds[ORIGINAL] / timing.microseconds[OURS];
}

#endif
