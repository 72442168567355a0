// Holds a heater at 50 C with a TMP36 on A0. Send 't' to tune it, and 'c' to clear a fault.
// The heater stays off until it is tuned. Fit a thermal fuse as well.
#include <ParetuneAutotuner.h>
#include <math.h>

// The voltage at which analogRead reaches full scale: 5 on an Uno R4, and 3.3 on most others. No
// guard can tell that it is wrong, and 3.3 on a 5 V board holds 101 C in place of 50.
// #define ADC_VOLTS 3.3f
#ifndef ADC_VOLTS
#error "Set ADC_VOLTS above, then check the printed temperature against a thermometer."
#endif

const int ADC_BITS = 12;
const int HEATER_PIN = 5;
const unsigned long TICK_MILLISECONDS = 500;

ParetuneAutotuner tuner;

float celsius() {
  const float volts = ADC_VOLTS * (float)analogRead(A0) / ((1 << ADC_BITS) - 1);
  return volts > 0.1f && volts < 2.0f ? 100 * volts - 50 : NAN;
}

void setup() {
  Serial.begin(115200);
  pinMode(HEATER_PIN, OUTPUT);
  analogReadResolution(ADC_BITS);
  const paretune_setup limits =
      paretune_setup_new(TICK_MILLISECONDS / 1e3f, 0, 255, 0, 90, 50, 3600);
  Serial.println(paretune_status_name(tuner.begin(limits)));
}

void loop() {
  static unsigned long lastTick = millis();
  const unsigned long elapsed = millis() - lastTick;
  if (elapsed >= TICK_MILLISECONDS) {
    lastTick += elapsed;
    const float temperature = celsius();
    analogWrite(HEATER_PIN, (int)tuner.tick((float)elapsed / 1e3f, temperature));
    Serial.println(temperature);
  }

  const int key = Serial.read();
  if (key == 't') {
    tuner.start();
  } else if (key == 'c') {
    tuner.apply(paretune_command_clear_fault());
  }

  static paretune_stage shownStage = PARETUNE_STAGE_IDLE;
  static paretune_status shownFault = PARETUNE_OK;
  const paretune_stage stage = tuner.poll();
  if (stage != shownStage || tuner.fault() != shownFault) {
    shownStage = stage;
    shownFault = tuner.fault();
    Serial.println(paretune_stage_name(stage));
    Serial.println(paretune_status_name(shownFault != PARETUNE_OK ? shownFault : tuner.failure()));
  }

  uint8_t record[PARETUNE_RECORD_BYTES];
  if (tuner.takeRecord(record)) {
    // Keep these bytes in EEPROM, and give them to tuner.restore in setup.
    Serial.println("new gains");
  }
}
