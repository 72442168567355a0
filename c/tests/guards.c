/* The guards under lossy_floats.c must still give the right verdicts. */
#include <math.h>
#include <stdio.h>

#include "paretune.h"

typedef enum { SOUND, FALLEN, FROZEN, MISSING } sensor;
static const paretune_status VERDICTS[] = {PARETUNE_OK, PARETUNE_RUNAWAY, PARETUNE_SENSOR_STUCK,
                                           PARETUNE_SENSOR_LOST};

/* A hotend, whose sensor misses its first readings and breaks halfway through. */
static bool ends_rightly(const paretune_profile *profile, float start, sensor breakage) {
  static paretune_controller controller;
  const paretune_setup setup = paretune_setup_new(0.5f, 0, 255, 0, 275, 200, 1200);
  float body = start, sensed = start, hottest = start;
  paretune_controller_init(&controller, &setup);
  paretune_controller_set_profile(&controller, profile);
  for (int tick = 0; tick < 2400; tick++) {
    const sensor state = tick < 3 ? MISSING : tick < 1200 ? SOUND : breakage;
    const float reading = state == FROZEN ? 198 : sensed + (tick % 2 ? 0.05f : -0.05f);
    const float input = paretune_controller_tick(&controller, state == MISSING ? NAN : reading);
    body += 0.5f * (0.0094f * input - 0.0041f * (body - 22));
    sensed += 0.08f * ((state == FALLEN ? 22 + 0.1f * (body - 22) : body) - sensed);
    hottest = body > hottest ? body : hottest;
  }
  return paretune_controller_fault(&controller) == VERDICTS[breakage] && hottest <= 275;
}

int main(void) {
  paretune_profile profile = {0};
  int wrong = 0;
  profile.gains = paretune_gains_new(22.2f, 1.08f, 114);
  for (int has_model = 0; has_model < 2; has_model++) {
    for (sensor breakage = SOUND; breakage <= MISSING; breakage++) {
      wrong += !ends_rightly(&profile, 22, breakage) + !ends_rightly(&profile, 200, breakage);
    }
    profile.reaction_slope = 0.0094f;
    profile.reaction_leak = 0.0041f;
    profile.reaction_delay = 6.5f;
  }
  printf("wrong_verdicts=%d\n", wrong);
  return wrong != 0;
}
