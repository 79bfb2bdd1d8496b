/* Near the hard case trlib 0.4 seeds rand() from the clock. Preloading this makes its runs repeat. */
#define _DEFAULT_SOURCE
#include <stdlib.h>

void srand(unsigned seed) {
    (void)seed;
    srandom(1); /* glibc's rand() draws from the state of random() */
}
