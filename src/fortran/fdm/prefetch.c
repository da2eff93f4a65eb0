/* Fortran has no way to ask for memory ahead of its use. These are only hints: they read and change nothing. */
#include <stdint.h>

enum { LINE = 64, VECTOR = 32, PIECES_AHEAD = 4 };

static inline void ahead(const void *piece, int bytes)
{
    uintptr_t later = (uintptr_t)piece + (uintptr_t)PIECES_AHEAD * bytes;
    for (int offset = 0; offset < bytes; offset += LINE)
        __builtin_prefetch((const void *)(later + offset));
}

/* The caller walks a stream in pieces of `bytes`, and is at `piece`. */
__attribute__((visibility("hidden"))) void pyfilo_prefetch(const void *piece, int bytes)
{
    ahead(piece, bytes);
}

/* The same for a group of rows: its material, three triples, and `bytes` of memory variables. */
__attribute__((visibility("hidden"))) void pyfilo_prefetch_group(const void *material, const void *a, const void *b, const void *c, const void *memory, int bytes)
{
    ahead(material, 7 * VECTOR);
    ahead(a, 3 * VECTOR);
    ahead(b, 3 * VECTOR);
    ahead(c, 3 * VECTOR);
    ahead(memory, bytes);
}
