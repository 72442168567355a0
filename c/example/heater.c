/* Tunes a simulated heater. With any argument it also prints each reading. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "paretune.h"

enum { DELAY_TICKS = 8, POLLS_PER_TICK = 50, MICRO = 1000000 };

/* In millionths of a degree, so that every compiler computes the same readings. */
static struct {
  int32_t powers[DELAY_TICKS], element, body;
  uint32_t tick, random;
} heater;

/* Gain 0.36, lags of 10 and 136 s and a delay of 4 s, read in steps of 1/16 degree. */
static int32_t sixteenths_after(float power) {
  int32_t *delayed = &heater.powers[heater.tick++ % DELAY_TICKS];
  heater.element += (*delayed * 360000 - heater.element) / 20;
  heater.body += (heater.element - heater.body) / 272;
  *delayed = (int32_t)power;
  heater.random = heater.random * 1664525u + 1013904223u;
  return (21 * MICRO + heater.body + (int32_t)(heater.random >> 14)) / (MICRO / 16);
}

static void print_gain(const char *name, float gain) {
  uint32_t bits;
  memcpy(&bits, &gain, sizeof bits);
  printf("%s=%08" PRIx32 " (%" PRId32 "/1000)\n", name, bits, (int32_t)(1000 * gain));
}

int main(int argc, char **argv) {
  static paretune_autotuner tuner;
  const paretune_setup setup = paretune_setup_new(0.5f, 0, 255, 0, 90, 50, 3600);
  paretune_stage stage = PARETUNE_STAGE_EXPERIMENTING;
  paretune_gains gains;
  float power = 0;
  (void)argv;

  if (paretune_autotuner_init(&tuner, &setup) != PARETUNE_OK ||
      paretune_autotuner_start(&tuner) != PARETUNE_OK) {
    return 1;
  }
  while (stage != PARETUNE_STAGE_TUNED && stage != PARETUNE_STAGE_FAILED) {
    const int32_t reading = sixteenths_after(power);
    if (argc > 1) {
      printf("sixteenths=%" PRId32 "\n", reading);
    }
    power = paretune_autotuner_tick(&tuner, (float)reading / 16);
    for (int i = 0; i < POLLS_PER_TICK; i++) {
      stage = paretune_autotuner_poll(&tuner);
    }
  }
  printf("stage=%s failure=%s\n", paretune_stage_name(stage),
         paretune_status_name(paretune_autotuner_failure(&tuner)));
  if (!paretune_autotuner_take_new_gains(&tuner, &gains)) {
    return 1;
  }
  print_gain("kp", gains.kp);
  print_gain("ki", gains.ki);
  print_gain("kd", gains.kd);
  print_gain("filter_time", gains.filter_time);
  print_gain("setpoint_weight", gains.setpoint_weight);
  return 0;
}
