// The calibration guide, and the helpers through which all text goes in: as text nodes, never as markup.

const FACE_NAMES = ["+x", "−x", "+y", "−y", "+z", "−z"];
const CELLS_PER_FACE = 9;
const SENSORS = ["gyro", "accel", "mag"];

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** Words in backticks are commands. */
const prose = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", "", part) : part));

const drawn = new WeakMap();

/** Leaves alone what has not changed, so that the user can select and copy it. */
function fill(target, value, build = prose) {
  const key = JSON.stringify(value);
  if (drawn.get(target) !== key) target.replaceChildren(...build(value));
  drawn.set(target, key);
}

function showIfAny(id, text) {
  byId(id).hidden = !text;
  fill(byId(id), text, (words) => (byId(id).tagName === "BUTTON" ? [words] : prose(words)));
}

const sideTiles = FACE_NAMES.map((name) => element("div", "side", `${name} up`));
const cellTiles = FACE_NAMES.map(() => Array.from({ length: CELLS_PER_FACE }, () => element("div", "cell")));
byId("sides").append(...sideTiles);
byId("cells").append(...FACE_NAMES.map((name, face) => element("div", "face", ...cellTiles[face], element("span", "", name))));

let currentStep;
const skipped = new Set();
for (const button of document.querySelectorAll(".skip")) {
  button.addEventListener("click", () => skipped.add(button.closest("details").id));
}

/** A ground robot's circles are all that it can do for the magnetometer. */
function outcomeOf(steps, sensor) {
  const { outcome, level_turn } = steps[sensor] ?? { outcome: "missing" };
  if (outcome === "usable" && level_turn && skipped.has("accel")) return "done";
  return outcome !== "done" && skipped.has(sensor) ? "skipped" : outcome;
}

const isSettled = (steps, sensor) => ["done", "skipped"].includes(outcomeOf(steps, sensor));

function showGuide({ kind, link, guide, destination, saving, message, in_use, in_use_is_known }) {
  const recorded = kind === "recording";
  const steps = guide?.steps ?? {};
  const fitted = Object.values(steps).filter((step) => step.outcome !== "missing").length;
  const whole = fitted > 0 && Object.keys(steps).every((sensor) => outcomeOf(steps, sensor) !== "missing");
  const saved = saving === "done";

  fill(byId("in-use"), in_use, (text) => [text]);
  showIfAny("read", in_use_is_known ? "" : "Restart it, and show which");
  byId("level").hidden = saved || !(steps.mag?.level_turn && steps.mag.outcome !== "missing");
  showIfAny("intro", saved ? "" : introduction(guide, recorded, steps));
  showIfAny("warning", saved ? "" : guide?.warning ?? "");
  showIfAny("message", message);
  byId("message").className = saved ? "done" : "";
  const offer = `Save ${whole || !fitted ? "" : "what is done "}to ${destination}`;
  showIfAny("save", !guide || saved ? "" : saving === "under way" ? "Saving…" : offer);
  const start = recorded ? "Calibrate from this recording" : "Start calibration";
  showIfAny("calibrate", !guide ? start : recorded || saved ? "" : "Start again");
  showIfAny("cancel", !guide ? "" : saved ? "Close" : "Cancel");
  const frozen = saving === "under way" || link === "lost";
  byId("save").disabled = frozen || !fitted;
  byId("calibrate").disabled = byId("read").disabled = frozen || link === "waiting";
  byId("cancel").disabled = frozen;
  byId("calibrate").className = guide ? "" : "primary";
  byId("save").className = whole || recorded ? "primary" : "";
  byId("steps").hidden = !guide;
  if (guide) showSteps(guide, recorded || saved);
  else forgetChoices();
}

function forgetChoices() {
  currentStep = undefined;
  skipped.clear();
  byId("replace-mag").checked = false;
}

function introduction(guide, recorded, steps) {
  if (!guide) {
    return recorded
      ? "If the sensor was rested on its six sides and turned every way, this measures its offsets and scales."
      : "Every sensor is a little off. Three short steps measure by how much: about two minutes, and no tools.";
  }
  if (recorded) return guide.busy ? "Fitting the whole recording…" : "This is what the whole recording supports.";
  return "gyro" in steps && Object.keys(steps).every((sensor) => isSettled(steps, sensor))
    ? "That is everything. Put the sensor down, and save."
    : "Each step ends by itself. You can save after any of them.";
}

function showSteps(guide, isOver) {
  const counts = {
    gyro: `${Math.floor(100 * guide.still)} %`,
    accel: `${guide.sides.filter(Boolean).length} of 6 sides`,
    mag: (skipped.has("accel") && guide.steps.mag?.level_turn)
      || `${guide.cells.length} of ${FACE_NAMES.length * CELLS_PER_FACE} directions`,
  };
  const isAbsent = (sensor) => "gyro" in guide.steps && !(sensor in guide.steps);
  for (const sensor of SENSORS) {
    const [outcome, lines] = [outcomeOf(guide.steps, sensor), guide.steps[sensor]?.lines ?? []];
    const words = { done: "done", skipped: "skipped", usable: `usable, ${counts[sensor]}`, missing: isOver ? "not fitted" : counts[sensor] };
    const step = byId(sensor);
    step.dataset.outcome = outcome;
    fill(step.querySelector(".outcome"), isAbsent(sensor) ? "none found" : words[outcome]);
    fill(step.querySelector("ul"), lines, (all) => all.map((line) => element("li", "", ...prose(line))));
    step.querySelectorAll(".task, .skip").forEach((part) => { part.hidden = isOver; });
  }
  // The open step moves on by itself, and in between the user may open any.
  const next = SENSORS.find((sensor) => !isAbsent(sensor) && !isSettled(guide.steps, sensor)) ?? null;
  if (next !== currentStep) SENSORS.forEach((sensor) => { byId(sensor).open = sensor === next; });
  currentStep = next;

  byId("still").value = guide.still;
  sideTiles.forEach((tile, side) => mark(tile, guide.sides[side], side === guide.side_now));
  cellTiles.flat().forEach((tile, cell) => mark(tile, guide.cells.includes(cell), cell === guide.cell_now));
}

function mark(tile, covered, now) {
  tile.classList.toggle("covered", covered);
  tile.classList.toggle("now", now);
}
