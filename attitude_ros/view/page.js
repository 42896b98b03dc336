// Asks the server for the state, one request at a time, so that a slow or hidden page never falls behind.

const FRAME_MS = 30;
const RETRY_MS = 500;
const PATIENCE_MS = 5000;
const LINKS = { live: "Live", waiting: "No data", ended: "Ended", lost: "Disconnected" };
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
  const isTested = pose && !state.trouble;
  fill(byId("summary"), isTested || findings.length ? state.verdict : "Faults appear here, each with its cure");
  byId("faults").className = `card ${state.outcome}`;
  fill(byId("findings"), findings, (all) => all.map(findingCard));
  fill(byId("cures"), state.cures, (all) => all.map(([caption, text]) => element("div", "", caption, element("pre", "", text))));
  fill(byId("facts"), isTested ? state.facts : [], (all) => all.map(([label, text]) => (
    element("div", "", element("dt", "", label), element("dd", "", ...prose(text))))));
  if (pose) showPose(pose);
  else bodyView.show([1, 0, 0, 0]);
  showGuide(state);
}

function findingCard({ code, title, message, note }) {
  const heading = element("h3", "", `${title} `, element("code", "", code));
  return element("article", "finding", heading, element("p", "", ...prose(message)), element("p", "note", ...prose(note)));
}

function showPose({ wxyz, angles, sigmas, bands, hint }) {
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
  fill(byId("yaw-hint"), hint);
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

for (const action of ["calibrate", "cancel", "save", "read", "replay"]) {
  // The outcome comes with the state, and so does the news of a server that has gone.
  const request = { method: "POST", headers: { "X-Token": document.body.dataset.token } };
  const path = () => (action === "save" && byId("replace-mag").checked ? "save-all" : action);
  byId(action).addEventListener("click", () => fetch(path(), request).catch(() => {}));
}
follow();
