/* The control half alone. Built with and without WITH_CONTROLLER, to see what it adds. */
#include "paretune.h"

static volatile float port;

int main(void) {
#ifdef WITH_CONTROLLER
  static paretune_controller controller;
  paretune_setup setup = paretune_setup_new(0.5f, 0, 255, 0, 90, 50, 3600);
  setup.gains = paretune_gains_new(port, port, port);
  paretune_controller_init(&controller, &setup);
#endif
  for (;;) {
#ifdef WITH_CONTROLLER
    paretune_controller_set_setpoint(&controller, port);
    port = paretune_controller_tick(&controller, port);
    if (paretune_controller_fault(&controller) != PARETUNE_OK) {
      paretune_controller_clear_fault(&controller);
    }
#endif
    port = port * 2;
  }
}
