// Wires two motors and their encoders to the Pico, on the pins of firmware/examples/balance.py.
const MOTOR_SLICES = [3, 4]; // of the PWM: channel A is forward and B backward
const ENCODER_PINS = [10, 12]; // A, with B on the next pin
const EXCHANGE_NANOS = 1e6;
const EDGE_NANOS = 1e5; // the quickest that an encoder changes

/** `exchange` takes a wheel's number and its power from -1 to 1, and gives the encoder's position in edges. */
export function connectWheels(chip, clock, exchange) {
  const [shown, wanted] = [[0, 0], [0, 0]];
  function every(nanos, action) {
    const alarm = clock.createAlarm(() => {
      [0, 1].forEach(action);
      alarm.schedule(nanos);
    });
    alarm.schedule(nanos);
  }
  every(EXCHANGE_NANOS, (wheel) => {
    const { cc, top } = chip.pwm.channels[MOTOR_SLICES[wheel]];
    wanted[wheel] = exchange(wheel, ((cc & 0xffff) - (cc >>> 16)) / (top + 1));
  });
  every(EDGE_NANOS, (wheel) => {
    if (wanted[wheel] === shown[wheel]) return;
    shown[wheel] += Math.sign(wanted[wheel] - shown[wheel]);
    // rp2040js takes each call for an edge, so only the pin that changes is set.
    [(shown[wheel] + 1) & 2, shown[wheel] & 2].forEach((level, line) => {
      const pin = chip.gpio[ENCODER_PINS[wheel] + line];
      if (pin.rawInputValue !== Boolean(level)) pin.setInputValue(Boolean(level));
    });
  });
}
