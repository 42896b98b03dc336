// A Pico in rp2040js, for board.py to start: node emulator.mjs RIG FLASH SERIAL_FD BUS_FD [wheels]
// It boots the FLASH image, and writes it back when standard input ends, as if the power were cut.
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { connectBus } from './bus.mjs';

const NANOS_PER_CYCLE = 8; // 125 MHz
const FLASH_BASE = 0x10000000;
const FLASH_SIZE = 2 << 20;
const WATCHDOG_BASE = 0x40058000;
const RESET_STATUS = 10; // board.py starts it again
const STEPS_PER_SLICE = 100_000; // between looks at the host: a few milliseconds
const LONGEST_NAP = 100e3; // ns that a waiting core sleeps in one step
const IDLE_PER_SLICE = 2e6; // ns

const [rig, flashPath, serialFd, busFd, wheels] = process.argv.slice(2);
const { ConsoleLogger, LogLevel, Simulator, USBCDC } = await import(
  pathToFileURL(`${rig}/node_modules/rp2040js/dist/esm/index.js`)
);
const { rp2040: chip, clock } = new Simulator();
const { core } = chip;
chip.logger = new ConsoleLogger(LogLevel.Error, false);
console.warn = () => {}; // MicroPython talks to the second core, which rp2040js lacks
chip.loadBootrom(new Uint32Array(new Uint8Array(fs.readFileSync(`${rig}/bootrom.bin`)).buffer));
chip.flash.set(fs.readFileSync(flashPath));
connectBus(chip, clock, Number(busFd), Boolean(wheels));

/** The address of a boot ROM function, by its two-letter code. */
function romFunction(code) {
  let entry = chip.readUint16(0x14);
  while (chip.readUint16(entry) !== Buffer.from(code).readUint16LE()) entry += 4;
  return chip.readUint16(entry + 2) & ~1;
}

// rp2040js cannot write to flash, so these two calls are carried out here.
const ERASE = romFunction('RE');
const PROGRAM = romFunction('RP');

function writeFlash() {
  const [offset, second, third] = core.registers;
  if (core.PC === ERASE) chip.flash.fill(0xff, offset, offset + second);
  else for (let k = 0; k < third; k++) chip.flash[offset + k] &= chip.readUint8(second + k);
  core.PC = core.LR & ~1;
}

const usb = new USBCDC(chip.usbCtrl);
const fromHost = Buffer.alloc(512);
let toHost = Buffer.alloc(0);
let enumerated = false;
usb.onDeviceConnected = () => (enumerated = true);
usb.onSerialData = (bytes) => (toHost = Buffer.concat([toHost, bytes]));

/** Bytes moved by a read or a write of the serial port, which does not block. */
function moved(transfer) {
  try {
    return transfer();
  } catch (error) {
    if (error.code === 'EAGAIN') return 0;
    throw error;
  }
}

function exchangeWithHost() {
  if (toHost.length) toHost = toHost.subarray(moved(() => fs.writeSync(Number(serialFd), toHost)));
  const room = Math.min(usb.txFIFO.size - usb.txFIFO.itemCount, fromHost.length);
  if (!enumerated || !room) return;
  const count = moved(() => fs.readSync(Number(serialFd), fromHost, 0, room));
  for (const byte of fromHost.subarray(0, count)) usb.sendSerialByte(byte);
}

/** Run for a moment, and return for how many nanoseconds of it the core slept. */
function runSlice() {
  let idle = 0;
  for (let step = 0; step < STEPS_PER_SLICE && idle < IDLE_PER_SLICE; step++) {
    if (core.waiting) {
      const nap = Math.min(clock.nanosToNextAlarm || LONGEST_NAP, LONGEST_NAP);
      clock.tick(nap);
      idle += nap;
    } else if (core.PC === ERASE || core.PC === PROGRAM) {
      writeFlash();
    } else {
      clock.tick(core.executeInstruction() * NANOS_PER_CYCLE);
    }
  }
  return idle;
}

function run() {
  exchangeWithHost();
  // Time stands still while the port is full, so a slow test loses nothing and a forgotten board costs nothing.
  if (toHost.length) return setTimeout(run, 5);
  const started = performance.now();
  const ahead = runSlice() / 1e6 - (performance.now() - started); // ms: never idle faster than real time
  return ahead > 1 ? setTimeout(run, ahead) : setImmediate(run);
}

function stop(status) {
  fs.writeFileSync(flashPath, chip.flash.subarray(0, FLASH_SIZE));
  process.exit(status);
}

process.stdin.resume().on('end', () => stop(0));
chip.peripherals[WATCHDOG_BASE >>> 12].onWatchdogTrigger = () => stop(RESET_STATUS);
core.PC = FLASH_BASE;
run();
