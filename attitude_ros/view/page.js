// Asks the server for the state, one request at a time, so that a slow or hidden page never falls behind.

const FRAME_MS = 30;
const RETRY_MS = 500;
const PATIENCE_MS = 5000;
const LINKS = { live: "Live", waiting: "No data", ended: "Ended", lost: "Disconnected" };
const FURTHER = {
  board: "Tilt and turn the sensor to test it.",
  topic: "Tilt and turn the sensor to test it. `attitude check` tests more.",
  recording: "More is tested at the recording's end.",
};
const LOST = "`attitude view` does not answer. Start it again, and this page carries on by itself.";

const bodyView = new BodyView(byId("sensor"));
const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
const degrees = (angle) => `${(Math.round(angle * 10) / 10).toFixed(1).replace("-", "−")}°`;

function show(state) {
  const { kind, link, name, findings, pose } = state;
  document.body.dataset.link = link;
  fill(byId("link"), link === "live" && kind === "recording" ? "Playing" : LINKS[link]);
  fill(byId("name"), name || "Looking for a board", (text) => [text]);
  fill(byId("detail"), state.detail, (text) => [text]);
  showIfAny("trouble", state.saving === "under way" && link !== "lost" ? "" : state.trouble);
  showIfAny("replay", kind === "recording" && link !== "lost" ? "Play again" : "");
  const quiet = link === "ended" ? "No fault found." : `No fault so far. ${FURTHER[kind]}`;
  showIfAny("no-findings", findings.length ? "" : !pose || state.trouble ? "Faults appear here, each with its cure." : quiet);
  fill(byId("findings"), findings, (all) => all.map(findingCard));
  if (pose) showPose(pose);
  else bodyView.show([1, 0, 0, 0]);
  showGuide(state);
}

function findingCard({ code, title, message, note }) {
  const heading = element("h3", "", `${title} `, element("code", "", code));
  return element("article", "finding", heading, element("p", "", ...prose(message)), element("p", "note", ...prose(note)));
}

function showPose({ wxyz, angles, sigmas, bands, yaw_is_held }) {
  bodyView.show(wxyz);
  ["roll", "pitch", "yaw"].forEach((id, axis) => {
    fill(byId(id), degrees(angles[axis]));
    fill(byId(`${id}-sigma`), `± ${sigmas[axis].toFixed(sigmas[axis] < 1 ? 2 : 1)}°`);
  });
  fill(byId("state"), bands, (all) => all.map(([label, colour]) => {
    const span = element("span", "key", label);
    span.style.setProperty("--colour", colour);
    return span;
  }));
  const yaw = yaw_is_held ? "Yaw is 0° at east, and 90° at north." : "No compass holds the yaw now, so it may drift.";
  fill(byId("yaw-hint"), yaw);
}

async function follow() {
  let state;
  for (;;) {
    const pause = sleep(FRAME_MS);
    const answer = await fetch("state", { signal: AbortSignal.timeout(PATIENCE_MS) })
      .then((response) => response.json())
      .catch(() => null);
    if (answer && answer.run !== document.body.dataset.run) return location.reload(); // for the new token
    state = answer ?? (state && { ...state, link: "lost", trouble: LOST });
    if (state) show(state);
    await (answer ? pause : sleep(RETRY_MS));
    await new Promise(requestAnimationFrame); // which waits while the tab is hidden
  }
}

for (const action of ["calibrate", "cancel", "save", "replay"]) {
  // The outcome comes with the state, and so does the news of a server that has gone.
  const request = { method: "POST", headers: { "X-Token": document.body.dataset.token } };
  byId(action).addEventListener("click", () => fetch(action, request).catch(() => {}));
}
follow();
