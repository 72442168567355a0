/* Every part of the interface as a caller uses it, mistakes included. It is valid C++ too. */
#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <string.h>

#include "paretune.h"

#define EXPECT(call, status)                                                                       \
  do {                                                                                             \
    const paretune_status given = (call);                                                          \
    assert(given == (status));                                                                     \
  } while (0)
#define SUCCEEDS(call) EXPECT(call, PARETUNE_OK)

static paretune_autotuner tuner;

static paretune_setup heater_setup(void) { return paretune_setup_new(1, 0, 255, 0, 90, 50, 3600); }

static void mistakes_give_codes(void) {
  paretune_setup setup = heater_setup();
  paretune_command blank;
  paretune_gains gains;
  memset(&blank, 0, sizeof blank);
  for (int fill = 0; fill < 256; fill += 85) {
    memset(&tuner, fill, sizeof tuner);
    EXPECT(paretune_autotuner_start(&tuner), PARETUNE_BAD_STATE);
    EXPECT(paretune_autotuner_poll(&tuner), PARETUNE_STAGE_FAILED);
    EXPECT(paretune_autotuner_tick(&tuner, 20) == 0, true);
  }
  EXPECT(paretune_autotuner_init(NULL, &setup), PARETUNE_NULL_POINTER);
  EXPECT(paretune_autotuner_init(&tuner, NULL), PARETUNE_NULL_POINTER);
  EXPECT(paretune_autotuner_fault(NULL), PARETUNE_NULL_POINTER);
  EXPECT(paretune_autotuner_take_new_gains(NULL, &gains), false);
  setup.setpoint = 500;
  EXPECT(paretune_autotuner_init(&tuner, &setup), PARETUNE_INVALID_SETPOINT);
  setup.setpoint = 50;
  setup.preference = 7;
  EXPECT(paretune_autotuner_init(&tuner, &setup), PARETUNE_INVALID_ARGUMENT);
  setup.preference = PARETUNE_PREFER_QUIET;
  SUCCEEDS(paretune_autotuner_init(&tuner, &setup));
  EXPECT(paretune_autotuner_apply(&tuner, blank), PARETUNE_INVALID_ARGUMENT);
  assert(!strcmp(paretune_status_name(PARETUNE_RUNAWAY), "runaway"));
  assert(!strcmp(paretune_status_name(PARETUNE_ACTUATOR_STUCK), "actuator stuck"));
  assert(!strcmp(paretune_stage_name(-5), "unknown"));
}

static void a_refused_second_init_stops_the_heating(void) {
  const paretune_gains gains = paretune_gains_new(20, 1, 0);
  paretune_setup good = heater_setup(), bad_enum, bad_setpoint;
  const paretune_setup *refused[3] = {NULL, &bad_enum, &bad_setpoint};
  paretune_controller controller;
  paretune_pid pid;
  good.gains = gains;
  bad_enum = bad_setpoint = good;
  bad_enum.method = 7;
  bad_setpoint.setpoint = 500;
  for (int i = 0; i < 3; i++) {
    SUCCEEDS(paretune_autotuner_init(&tuner, &good));
    SUCCEEDS(paretune_controller_init(&controller, &good));
    EXPECT(paretune_autotuner_tick(&tuner, 20) > 0, true);
    EXPECT(paretune_controller_tick(&controller, 20) > 0, true);
    EXPECT(paretune_autotuner_init(&tuner, refused[i]) != PARETUNE_OK, true);
    EXPECT(paretune_controller_init(&controller, refused[i]) != PARETUNE_OK, true);
    EXPECT(paretune_autotuner_tick(&tuner, 20) == 0, true);
    EXPECT(paretune_controller_tick(&controller, 20) == 0, true);
    EXPECT(paretune_autotuner_start(&tuner) != PARETUNE_OK, true);
  }
  SUCCEEDS(paretune_pid_init(&pid, &gains, 1, 0, 255));
  EXPECT(paretune_pid_init(&pid, &gains, 1, 255, 0), PARETUNE_INVALID_INPUT_RANGE);
  EXPECT(paretune_pid_update(&pid, 50, 20) == 0, true);
}

static void an_output_at_rest_survives_storage_and_needs_its_tag(void) {
  const paretune_setup setup = heater_setup();
  paretune_profile profile = paretune_profile_new(paretune_gains_new(20, 1, 0)), loaded, in_use;
  uint8_t record[PARETUNE_RECORD_BYTES];
  SUCCEEDS(paretune_autotuner_init(&tuner, &setup));
  profile.rest_output_tag = PARETUNE_HAS_REST_OUTPUT;
  for (int degrees = 0; degrees <= 21; degrees += 21) {
    profile.rest_output = (float)degrees;
    SUCCEEDS(paretune_profile_to_bytes(&profile, 0, record));
    SUCCEEDS(paretune_profile_from_bytes(record, &loaded, NULL));
    SUCCEEDS(paretune_autotuner_apply(&tuner, paretune_command_profile(loaded)));
    SUCCEEDS(paretune_autotuner_profile(&tuner, &in_use));
    assert(in_use.rest_output_tag == PARETUNE_HAS_REST_OUTPUT);
    assert(in_use.rest_output == profile.rest_output);
  }
  /* As in a program that knows nothing of the last two fields. */
  for (int fill = 0; fill < 256; fill += 85) {
    memset(&profile.rest_output, fill, sizeof profile.rest_output);
    memset(&profile.rest_output_tag, fill, sizeof profile.rest_output_tag);
    SUCCEEDS(paretune_autotuner_apply(&tuner, paretune_command_profile(profile)));
    SUCCEEDS(paretune_autotuner_profile(&tuner, &in_use));
    assert(in_use.rest_output_tag == 0);
  }
}

static paretune_profile the_halves_tune_a_heater(void) {
  static paretune_link link;
  paretune_control_half control;
  paretune_worker_half worker;
  const paretune_setup setup = heater_setup();
  paretune_profile profile;
  float element = 0, sensed = 20, body = 20;
  SUCCEEDS(paretune_autotuner_init(&tuner, &setup));
  EXPECT(paretune_autotuner_split(&tuner, &link, &control, NULL), PARETUNE_NULL_POINTER);
  SUCCEEDS(paretune_autotuner_split(&tuner, &link, &control, &worker));
  EXPECT(paretune_autotuner_start(&tuner), PARETUNE_BAD_STATE);
  SUCCEEDS(paretune_worker_half_send(&worker, paretune_command_start()));
  while (!paretune_worker_half_take_new_profile(&worker, &profile)) {
    element += (paretune_control_half_tick(&control, sensed) - element) / 20;
    body += (20 + 0.4f * element - body) / 150;
    sensed += (body - sensed) / 5;
    for (int i = 0; i < 100; i++) {
      paretune_worker_half_poll(&worker);
    }
    SUCCEEDS(paretune_worker_half_failure(&worker));
  }
  SUCCEEDS(paretune_control_half_apply(&control, paretune_command_mode(PARETUNE_MODE_MANUAL, 33)));
  EXPECT(paretune_control_half_tick(&control, sensed) == 33, true);
  assert(fabsf(profile.reaction_slope * 150 / 0.4f - 1) < 0.1f);
  return profile;
}

static void a_stored_profile_runs_under_its_guards(const paretune_profile *tuned) {
  const paretune_setup setup = heater_setup();
  uint8_t record[PARETUNE_RECORD_BYTES];
  paretune_controller controller;
  paretune_profile loaded;
  uint32_t sequence = 0;
  float power = 0;
  SUCCEEDS(paretune_profile_to_bytes(tuned, 7, record));
  SUCCEEDS(paretune_profile_from_bytes(record, &loaded, &sequence));
  assert(sequence == 7 && loaded.gains.kd == tuned->gains.kd && loaded.reaction_delay > 0);
  record[20] ^= 1;
  EXPECT(paretune_profile_from_bytes(record, &loaded, NULL), PARETUNE_DAMAGED_RECORD);

  SUCCEEDS(paretune_controller_init(&controller, &setup));
  SUCCEEDS(paretune_controller_set_profile(&controller, &loaded));
  for (int tick = 0; tick < 600; tick++) {
    /* The sensor lies on the table. */
    power = paretune_controller_tick(&controller, 20 + 0.1f * (float)(tick % 3));
  }
  EXPECT(paretune_controller_fault(&controller), PARETUNE_RUNAWAY);
  assert(power == 0);
  SUCCEEDS(paretune_controller_clear_fault(&controller));
  SUCCEEDS(paretune_controller_fault(&controller));
}

/* The approach starts flat out, where a set-point weight of zero starts gently. */
static void the_approach_can_be_switched_off(const paretune_profile *tuned) {
  const paretune_setup setup = heater_setup();
  paretune_profile profile = *tuned;
  paretune_controller controller;
  profile.gains.setpoint_weight = 0;
  for (int is_on = 0; is_on < 2; is_on++) {
    SUCCEEDS(paretune_controller_init(&controller, &setup));
    SUCCEEDS(paretune_controller_set_profile(&controller, &profile));
    SUCCEEDS(paretune_controller_set_approach(&controller, is_on != 0));
    EXPECT(paretune_controller_tick(&controller, 21) == 255, is_on);
    SUCCEEDS(paretune_autotuner_init(&tuner, &setup));
    SUCCEEDS(paretune_autotuner_apply(&tuner, paretune_command_profile(profile)));
    SUCCEEDS(paretune_autotuner_apply(&tuner, paretune_command_approach(is_on != 0)));
    EXPECT(paretune_autotuner_tick(&tuner, 21) == 255, is_on);
  }
}

static void the_bare_pid_follows_its_formula(void) {
  const paretune_gains gains = paretune_gains_new(2, 1, 0), mixed = paretune_gains_new(2, -1, 0);
  paretune_pid pid;
  EXPECT(paretune_pid_init(&pid, &mixed, 0.5f, -9, 9), PARETUNE_INVALID_GAINS);
  SUCCEEDS(paretune_pid_init(&pid, &gains, 0.5f, -9, 9));
  EXPECT(paretune_pid_update(&pid, 1, 0) == 2.25f, true);
  EXPECT(paretune_pid_update_after(&pid, 2, 1, 0) == 4.25f, true);
}

/* The least |a| + |b| with a + 2b >= 2 is at (0, 1). */
static float function(uint32_t index, const float *x) {
  return index ? 2 - x[0] - 2 * x[1] : fabsf(x[0]) + fabsf(x[1]);
}

static const float LIMITS[2] = {INFINITY, 0}, START[2] = {3, 2};

static void the_solver_finds_a_constrained_kink(void) {
  static paretune_solver solver;
  paretune_request request;
  float x[2];
  EXPECT(paretune_solver_init(&solver, 9, 1, NULL, NULL), PARETUNE_INVALID_ARGUMENT);
  SUCCEEDS(paretune_solver_init(&solver, 2, 2, NULL, NULL));
  EXPECT(paretune_solver_tell_value(&solver, 1), PARETUNE_UNASKED_ANSWER);
  SUCCEEDS(paretune_solver_start(&solver, START, LIMITS));
  do {
    SUCCEEDS(paretune_solver_ask(&solver, &request));
    if (request.kind == PARETUNE_REQUEST_VALUE) {
      SUCCEEDS(paretune_solver_tell_value(&solver, function(request.function, request.x)));
    } else if (request.kind == PARETUNE_REQUEST_SUBGRADIENT) {
      const float slopes[2][2] = {{copysignf(1, request.x[0]), copysignf(1, request.x[1])},
                                  {-1, -2}};
      SUCCEEDS(paretune_solver_tell_subgradient(&solver, slopes[request.function]));
    }
  } while (request.kind != PARETUNE_REQUEST_FINISHED);
  SUCCEEDS(paretune_solver_best(&solver, x, NULL));
  assert(request.ending == PARETUNE_ENDING_CRITICAL && hypotf(x[0], x[1] - 1) < 0.003f);
}

static void the_black_box_finds_it_too(void) {
  static paretune_black_box search;
  const float lower[2] = {-4, -4}, upper[2] = {4, 4};
  paretune_request request;
  float x[2], scores[2];
  EXPECT(paretune_black_box_init(&search, 2, 2, lower, NULL, START, 90), PARETUNE_NULL_POINTER);
  SUCCEEDS(paretune_black_box_init(&search, 2, 2, lower, upper, START, 90));
  SUCCEEDS(paretune_black_box_set_limits(&search, LIMITS));
  do {
    SUCCEEDS(paretune_black_box_ask(&search, &request));
    if (request.kind == PARETUNE_REQUEST_VALUE) {
      scores[0] = function(0, request.x);
      scores[1] = function(1, request.x);
      SUCCEEDS(paretune_black_box_tell(&search, scores));
    }
  } while (request.kind != PARETUNE_REQUEST_FINISHED);
  SUCCEEDS(paretune_black_box_best(&search, x, scores, NULL));
  assert(function(0, x) < 1.05f && function(1, x) <= 0);
}

int main(void) {
  paretune_profile tuned;
  mistakes_give_codes();
  a_refused_second_init_stops_the_heating();
  an_output_at_rest_survives_storage_and_needs_its_tag();
  tuned = the_halves_tune_a_heater();
  a_stored_profile_runs_under_its_guards(&tuned);
  the_approach_can_be_switched_off(&tuned);
  the_bare_pid_follows_its_formula();
  the_solver_finds_a_constrained_kink();
  the_black_box_finds_it_too();
  return 0;
}
