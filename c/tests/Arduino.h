// As much of Arduino as the example sketch uses, so that it can be compiled and linked.
#ifndef ARDUINO_H
#define ARDUINO_H

enum { A0, OUTPUT };

static volatile int hardware;
static struct {
  void begin(long) {}
  void println(const char *text) { hardware = text[0]; }
  void println(float value) { hardware = value > 0; }
  int read() { return hardware; }
} Serial;

inline void pinMode(int, int) {}
inline void analogReadResolution(int bits) { hardware = bits; }
inline int analogRead(int) { return hardware; }
inline void analogWrite(int, int value) { hardware = value; }
inline unsigned long millis() { return (unsigned long)hardware; }

void setup();
void loop();

int main() {
  setup();
  for (;;) {
    loop();
  }
}

#endif
