/* Preloaded into a program, this turns on the traps that numerical codes commonly run with. */
#define _GNU_SOURCE
#include <fenv.h>
#include <stdlib.h>

__attribute__((constructor)) static void enable_traps(void) {
    if (feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW) == -1) abort();
}
