// Hands the Pico's I2C0 bus, on GP4 and GP5, to the chip models that board.py serves on a socket.
// Emulated time stands still while they answer.
import fs from 'node:fs';
import { connectWheels } from './wheels.mjs';

// A request is one of these, a byte, the time in seconds as a double, and a motor's power as a float.
// All but WRITE are answered by an int32.
const START = 0;
const WRITE = 1;
const READ = 2;
const WHEEL = 3;

const SDA_PIN = 4;
const SCL_PIN = 5;
const BYTE_NANOS = 22_500; // nine bits at 400 kHz
const TX_EMPTY = 0x10; // the controller's interrupt flag

export function connectBus(chip, clock, socket, hasWheels) {
  const request = Buffer.alloc(14);
  const answer = Buffer.alloc(4);
  function ask(kind, byte = 0, power = 0) {
    request[0] = kind;
    request[1] = byte;
    request.writeDoubleLE(clock.nanos / 1e9, 2);
    request.writeFloatLE(power, 10);
    fs.writeSync(socket, request);
    if (kind !== WRITE) fs.readSync(socket, answer);
    return answer.readInt32LE();
  }
  connectController(chip.i2c[0], clock, ask);
  connectPins(chip.gpio[SDA_PIN], chip.gpio[SCL_PIN], ask);
  if (hasWheels) connectWheels(chip, clock, (wheel, power) => ask(WHEEL, wheel, power));
}

function connectController(i2c, clock, ask) {
  let pending;
  const alarm = clock.createAlarm(() => pending());
  function afterByte(action) {
    pending = action;
    alarm.schedule(BYTE_NANOS);
  }
  i2c.onConnect = (address, reading) =>
    afterByte(() => {
      const acknowledged = ask(START, (address << 1) | reading) === 1;
      i2c.completeConnect(acknowledged);
      if (!acknowledged) i2c.setInterrupts(TX_EMPTY); // as the real one does; the SDK waits for it
    });
  i2c.onWriteByte = (byte) =>
    afterByte(() => {
      ask(WRITE, byte);
      i2c.completeWrite(true);
    });
  i2c.onReadByte = () => afterByte(() => i2c.completeRead(ask(READ)));
}

/** MicroPython's scan() drives the pins itself: be the pull-ups, and acknowledge the addresses that exist. */
function connectPins(sdaPin, sclPin, ask) {
  const level = (pin) => !pin.outputEnable || pin.outputValue;
  let [sda, scl, acknowledging] = [true, true, false];
  let [bits, byte] = [Infinity, 0]; // since the last start condition
  function follow() {
    const [newSda, newScl] = [level(sdaPin), level(sclPin)];
    if (scl && newScl && sda && !newSda) [bits, byte] = [0, 0];
    else if (!scl && newScl) [bits, byte] = [bits + 1, ((byte << 1) | newSda) & 0xff];
    else if (scl && !newScl) acknowledging = bits === 8 && ask(START, byte) === 1;
    [sda, scl] = [newSda, newScl];
    sdaPin.setInputValue(sda && !acknowledging);
    sclPin.setInputValue(scl);
  }
  sdaPin.addListener(follow);
  sclPin.addListener(follow);
  follow();
}
