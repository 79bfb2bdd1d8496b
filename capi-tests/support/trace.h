/* Puts every call of a solve into the transcript, and judges the step that comes out. */
#ifndef TRACE_H
#define TRACE_H

#include "check.h"
#include "transcript.h"

/* In place of an expected status: any that comes with a step. The transcript pins down which. */
#define ANY_ANSWER 99

typedef struct {
    /* Relative, for everything but the coefficients of the vector updates, which get 1e-12. */
    double accuracy;
    /* A hard case with a diagonal H, where the eigenvector's sign shows only as signs in Qh. */
    int sign_is_free;
    /* The step minimises a convexified model, so it need only be feasible and downhill. */
    int convexified;
} Trace;

/* Starts a case. What is returned may be changed before the solve. */
Trace *trace_begin(const char *name, Caller *caller);
/* Solves or re-enters, checks the status, and judges the step as that status promises. */
void trace_solve(Caller *caller, long init, long expected);
/* Fails unless every action, `init` and status in the lists of trace.c was seen. */
void trace_check_coverage(void);

#endif
