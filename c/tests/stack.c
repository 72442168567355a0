/* Starting a state must fit a small stack, such as that of a second core. */
#include <stdio.h>

#include "paretune.h"

enum { PAINTED_WORDS = 1900, MOST_BYTES = 512 };
static const uint32_t PAINT = 0xC5C5C5C5u;

static paretune_setup setup;
static paretune_autotuner tuner;

static paretune_status start_tuner(void) { return paretune_autotuner_init(&tuner, &setup); }

/* The bytes below this frame that `work` writes to. */
static unsigned stack_use(paretune_status (*volatile work)(void), paretune_status *status) {
  volatile uint32_t *top = NULL;
  int untouched = 0;
  __asm volatile("mov %0, sp" : "=r"(top));
  for (int i = 1; i <= PAINTED_WORDS; i++) {
    top[-i] = PAINT;
  }
  *status = work();
  while (untouched < PAINTED_WORDS && top[untouched - PAINTED_WORDS] == PAINT) {
    untouched++;
  }
  return 4u * (unsigned)(PAINTED_WORDS - untouched);
}

int main(void) {
  paretune_status status;
  setup = paretune_setup_new(0.5f, 0, 255, 0, 90, 50, 3600);
  const unsigned bytes = stack_use(start_tuner, &status);
  printf("init_stack_bytes=%u\n", bytes);
  return status != PARETUNE_OK || bytes == 0 || bytes > MOST_BYTES;
}
