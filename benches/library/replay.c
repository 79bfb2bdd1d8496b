#define _GNU_SOURCE
#include "replay.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* A solve that outlasts a sample gets fewer of them: about this much time, and at least five. */
#define SECONDS_FOR_A_LONG_SOLVE 1.0
#define FEWEST_SAMPLES 5

/* What changes from one call to the next, and what the library answered. */
typedef struct {
    long init, status;
    double radius, g_dot_g, v_dot_g, p_dot_Hp;
} Call;

typedef struct {
    Caller *caller;
    Call *calls;
    long count, capacity;
} Tape;

static void fail(const char *subject, const char *reason) {
    fprintf(stderr, "%s: %s\n", subject, reason);
    exit(1);
}

static void find_symbol(void *handle, const char *name, void *function) {
    void *address = dlsym(handle, name);
    if (!address) fail(name, "not exported");
    memcpy(function, &address, sizeof address);
}

Library load_library(const char *path) {
    Library library;
    void *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
    if (!handle) fail(path, dlerror());
    find_symbol(handle, "trlib_krylov_min", &library.min);
    find_symbol(handle, "trlib_krylov_memory_size", &library.memory_size);
    find_symbol(handle, "trlib_krylov_prepare_memory", &library.prepare_memory);
    return library;
}

static void record_call(Caller *caller, long init) {
    Tape *tape = caller->observer;
    const Arguments *a = &caller->args;
    if (tape->count == tape->capacity) {
        tape->capacity = 2 * tape->capacity + 64;
        tape->calls = realloc(tape->calls, tape->capacity * sizeof *tape->calls);
        if (!tape->calls) fail("recording", "out of memory");
    }
    tape->calls[tape->count++] =
        (Call){init, caller->status, a->radius, a->g_dot_g, a->v_dot_g, a->p_dot_Hp};
}

static void record(Tape *tape, Library library, const Problem *problem, Arguments args,
                   int halvings) {
    Caller *caller = caller_new(library, problem, args);
    *tape = (Tape){.caller = caller};
    caller->observe = record_call;
    caller->observer = tape;
    /* Only the objective that convexification asks for needs s. */
    caller->discard_basis = !args.convexify;
    /* Left-over bits could be subnormal numbers, which are slow. */
    memset(caller->iwork, 0, caller->iwork_size * sizeof *caller->iwork);
    memset(caller->fwork, 0, caller->fwork_size * sizeof *caller->fwork);
    library.prepare_memory(args.itmax, caller->fwork);
    caller_run(caller, TRLIB_CLS_INIT);
    for (int i = 0; i < halvings; i++)
        caller_reenter(caller, TRLIB_CLS_HOTSTART, caller->args.radius / 2);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* Seconds for one solve. The workspaces are reused as they are, as real callers do. */
static double replay(const Tape *tape, long repeats) {
    const Library library = tape->caller->library;
    const Call *end = tape->calls + tape->count;
    Arguments args = tape->caller->args;
    double started = now();
    for (long i = 0; i < repeats; i++) {
        for (const Call *call = tape->calls; call < end; call++) {
            args.radius = call->radius;
            args.g_dot_g = call->g_dot_g;
            args.v_dot_g = call->v_dot_g;
            args.p_dot_Hp = call->p_dot_Hp;
            long status = call_library(&library, call->init, &args);
            /* The original's hard case is seeded by the clock, which can change its last status. */
            if ((status < TRLIB_CLR_CONTINUE) != (call->status < TRLIB_CLR_CONTINUE))
                fail(tape->caller->problem->name, "the replay left the recorded solve");
        }
    }
    return (now() - started) / repeats;
}

static int ascending(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double median(int n, double *values) {
    qsort(values, n, sizeof *values, ascending);
    return values[n / 2];
}

Timing time_solve(const Bench *bench, const Problem *problem, Arguments args, int halvings) {
    Tape tapes[LIBRARIES];
    long repeats[LIBRARIES];
    double *seconds[LIBRARIES];
    int samples = bench->samples;
    Timing timing;
    for (int l = 0; l < LIBRARIES; l++) {
        record(&tapes[l], bench->libraries[l], problem, args, halvings);
        double once = replay(&tapes[l], 1) + 1e-8;
        repeats[l] = 1 + (long)(bench->sample_seconds / once);
        while (samples > FEWEST_SAMPLES && samples * once > SECONDS_FOR_A_LONG_SOLVE) samples -= 2;
        seconds[l] = filled(samples, 0);
    }
    for (int i = 0; i < samples; i++) {
        for (int l = 0; l < LIBRARIES; l++) seconds[l][i] = replay(&tapes[l], repeats[l]);
    }
    for (int l = 0; l < LIBRARIES; l++) {
        timing.microseconds[l] = 1e6 * median(samples, seconds[l]);
        timing.hessian_products[l] = tapes[l].caller->hessian_products;
        caller_free(tapes[l].caller);
        free(tapes[l].calls);
        free(seconds[l]);
    }
    return timing;
}
