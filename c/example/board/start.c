/* Starts a Cortex-M in the emulator, with its output through semihosting. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

extern char stack_top[], data_image[], data_start[], data_bytes[], bss_start[], bss_bytes[];
extern void initialise_monitor_handles(void);
extern int main(int argc, char **argv);
void reset(void);

void reset(void) {
#ifdef __ARM_FP
  /* CPACR: full access to the FPU. */
  *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20;
  __asm volatile("dsb\n isb");
#endif
  memcpy(data_start, data_image, (size_t)data_bytes);
  memset(bss_start, 0, (size_t)bss_bytes);
  initialise_monitor_handles();
  exit(main(0, NULL));
}

static void fault(void) { _Exit(3); }

__attribute__((section(".vectors"), used)) static const struct {
  char *stack;
  void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};
