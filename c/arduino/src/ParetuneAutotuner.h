// The autotuner as a class. It is large: make it a global.
#ifndef PARETUNE_AUTOTUNER_H
#define PARETUNE_AUTOTUNER_H

#if defined(__XTENSA__) || defined(__AVR__)
#error "Paretune does not support Xtensa or AVR. It runs on Arm Cortex-M and 32-bit RISC-V."
#endif

#include "paretune.h"

class ParetuneAutotuner {
public:
  paretune_status begin(const paretune_setup &setup) {
    return paretune_autotuner_init(&state_, &setup);
  }
  paretune_status start() { return paretune_autotuner_start(&state_); }
  paretune_status apply(const paretune_command &command) {
    return paretune_autotuner_apply(&state_, command);
  }

  // Takes the reading, or NAN, and returns the input to apply.
  float tick(float elapsedSeconds, float reading) {
    return paretune_autotuner_tick_after(&state_, elapsedSeconds, reading);
  }
  paretune_stage poll() { return paretune_autotuner_poll(&state_); }
  paretune_status fault() { return paretune_autotuner_fault(&state_); }
  paretune_status failure() { return paretune_autotuner_failure(&state_); }

  // True once after each tuning, with the bytes to store.
  bool takeRecord(uint8_t (&record)[PARETUNE_RECORD_BYTES], uint32_t sequence = 0) {
    paretune_profile profile;
    return paretune_autotuner_take_new_profile(&state_, &profile) &&
           paretune_profile_to_bytes(&profile, sequence, record) == PARETUNE_OK;
  }
  paretune_status restore(const uint8_t (&record)[PARETUNE_RECORD_BYTES]) {
    paretune_profile profile;
    const paretune_status status = paretune_profile_from_bytes(record, &profile, nullptr);
    return status == PARETUNE_OK ? apply(paretune_command_profile(profile)) : status;
  }

private:
  paretune_autotuner state_ = {};
};

#endif
