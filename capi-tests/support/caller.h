/* The caller's side of the reverse-communication protocol, shared by the tests and the benchmark.
 * Its workspaces have exactly the advertised sizes and start uninitialised. */
#ifndef CALLER_H
#define CALLER_H

#include <trlib.h>

#include "problem.h"

/* Returned in place of a status when the library asks for what cannot be done, or never ends. */
#define PROTOCOL_BROKEN (-99)

/* Places in the workspaces that callers read. */
enum { ITERATION = 1, LANCZOS_SWITCH = 8 };
enum { LAMBDA = 7, OBJECTIVE = 8, RAYLEIGH_MAX = 13, RAYLEIGH_MIN = 14 };

typedef long KrylovMin(long, double, long, long, long, double, double, double, double, double,
                       double, long, long, long, double, double, double, long *, double *, long,
                       long, long, char *, FILE *, long *, long *, long *, long *, double *,
                       double *, double *);

typedef struct {
    KrylovMin *min;
    long (*memory_size)(long, long *, long *, long *);
    long (*prepare_memory)(long, double *);
} Library;

/* The arguments of trlib_krylov_min, `init` apart. */
typedef struct {
    double radius;
    long equality, itmax, itmax_lanczos;
    double tol_rel_i, tol_abs_i, tol_rel_b, tol_abs_b, zero, obj_lo;
    long ctl_invariant, convexify, earlyterm;
    double g_dot_g, v_dot_g, p_dot_Hp;
    long *iwork;
    double *fwork;
    long refine, verbose, unicode;
    char *prefix;
    FILE *fout;
    long *timing, *action, *iter, *ityp;
    double *flt1, *flt2, *flt3;
} Arguments;

/* Tight tolerances with no shortcuts, and what two real clients pass. */
typedef enum { TIGHT, SLEQP, SCIPY } Settings;
extern const char *const SETTINGS_NAMES[3];

Arguments arguments_for(const Problem *problem, Settings settings);

static inline long call_library(const Library *library, long init, const Arguments *a) {
    return library->min(init, a->radius, a->equality, a->itmax, a->itmax_lanczos, a->tol_rel_i,
                        a->tol_abs_i, a->tol_rel_b, a->tol_abs_b, a->zero, a->obj_lo,
                        a->ctl_invariant, a->convexify, a->earlyterm, a->g_dot_g, a->v_dot_g,
                        a->p_dot_Hp, a->iwork, a->fwork, a->refine, a->verbose, a->unicode,
                        a->prefix, a->fout, a->timing, a->action, a->iter, a->ityp, a->flt1,
                        a->flt2, a->flt3);
}

typedef struct Caller Caller;
struct Caller {
    Library library;
    const Problem *problem;
    Arguments args;
    long itmax, iwork_size, fwork_size;
    long *iwork;
    double *fwork, *h;

    long status, action, iter, ityp;
    double flt1, flt2, flt3;

    double *s, *g, *g_before, *v, *p, *Hp;
    double **basis;   /* `itmax` columns, NULL until stored */
    int discard_basis; /* saves memory where s is not wanted */
    long hessian_products;

    /* If set, runs after each call and before its action. */
    void (*observe)(Caller *caller, long init);
    void *observer;
};

/* Adds workspaces and outputs to `args`. */
Caller *caller_new(Library library, const Problem *problem, Arguments args);
void caller_free(Caller *caller);
/* Makes one call, performs its action and returns its status. */
long caller_step(Caller *caller, long init);
/* Steps until the solve ends, and returns the last status. */
long caller_run(Caller *caller, long init);
long caller_reenter(Caller *caller, long init, double radius);

#endif
