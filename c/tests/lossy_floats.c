/* Arithmetic that takes NaN for infinity and never gives one, like the RP2040's ROM. Link it with
   --wrap for each of the four helpers. */
#include <stdint.h>

static int is_nan(uint32_t bits) { return (bits & 0x7FFFFFFFu) > 0x7F800000u; }

static uint32_t without_nan(uint32_t bits) { return is_nan(bits) ? bits & 0xFF800000u : bits; }

/* The helpers pass floats in integer registers. */
#define WRAP(helper)                                                                               \
  uint32_t __real_##helper(uint32_t a, uint32_t b);                                                \
  uint32_t __wrap_##helper(uint32_t a, uint32_t b) {                                               \
    return without_nan(__real_##helper(without_nan(a), without_nan(b)));                           \
  }

WRAP(__aeabi_fadd)
WRAP(__aeabi_fsub)
WRAP(__aeabi_fmul)
WRAP(__aeabi_fdiv)
