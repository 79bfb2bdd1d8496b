/* Failure, memory and dynamic loading. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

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

void *map_pages(size_t bytes, int huge) {
    char *block = mmap(NULL, bytes + HUGE_PAGE, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) fail("out of memory");
    size_t head = -(size_t)block % HUGE_PAGE;
    if (head > 0) munmap(block, head);
    munmap(block + head + bytes, HUGE_PAGE - head);
    madvise(block + head, bytes, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    return block + head;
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
