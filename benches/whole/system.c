/* Failure, memory and dynamic loading. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench.h"

void fail(const char *format, ...) {
    va_list values;
    va_start(values, format);
    vfprintf(stderr, format, values);
    va_end(values);
    fputc('\n', stderr);
    exit(1);
}

void *allocate(size_t count, size_t size) {
    void *block;
    if (posix_memalign(&block, 64, count * size) != 0) fail("out of memory");
    return block;
}

/* Two of the libraries export the same names, and each peer is to use the BLAS that it ships. */
void *open_library(const char *path) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
    if (!library) fail("%s", dlerror());
    return library;
}

void *find_symbol(void *library, const char *name) {
    void *address = dlsym(library, name);
    if (!address) fail("%s is not exported", name);
    return address;
}
