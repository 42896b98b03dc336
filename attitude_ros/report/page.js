// Joins the data, the plots and the 3D view. Text goes in through textContent alone.

// A finger that moves less than this taps. One that moves more, sideways, zooms.
const SHORTEST_DRAG = 24; // px
const ROUNDING = 1e-6; // s

const byId = (id) => document.getElementById(id);
const decode = (text, Type = Float32Array) => {
  if (text === null) return null;
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Type(bytes.buffer);
};

const data = JSON.parse(byId("data").textContent);
data.t = decode(data.t, Float64Array);
data.status = decode(data.status, Int32Array);
data.wxyz = decode(data.wxyz);
data.reference = decode(data.reference);
for (const line of data.panels.flatMap((panel) => panel.lines)) {
  Object.assign(line, { values: decode(line.values), sigma: decode(line.sigma) });
}

const whole = [data.t[0], data.t.at(-1) > data.t[0] ? data.t.at(-1) : data.t[0] + 1];
const slider = byId("time");
const bodyView = new BodyView(byId("body"));
const plots = [];
let range = whole;
let playing = null;
let nextDrawing;

function swatch(text, colour) {
  const span = Object.assign(document.createElement("span"), { textContent: text, className: "key" });
  span.style.setProperty("--colour", colour);
  return span;
}

function addPlot(title, note, keys, figure) {
  const section = byId("panel").content.firstElementChild.cloneNode(true);
  section.querySelector(".title").textContent = title;
  section.querySelector("small").textContent = note;
  section.querySelector("h3").append(...keys.map(({ name, colour }) => swatch(name, colour)));
  byId("plots").append(section);
  const element = section.querySelector(".plot");
  element.addEventListener("pointermove", (event) => playing || event.buttons || showTime(timeAt(event.clientX)));
  followTouch(element);
  plots.push({ element, figure, onScreen: false, stale: true });
  return element;
}

/** A swipe that scrolls the page is cancelled by the browser, and never gets to its end here. */
function followTouch(element) {
  let from;
  element.addEventListener("pointerdown", (event) => { from = event.clientX; });
  element.addEventListener("pointerup", ({ pointerType, clientX }) => {
    if (pointerType !== "touch") return;
    if (Math.abs(clientX - from) < SHORTEST_DRAG) showTime(timeAt(clientX));
    else showRange([Math.min(from, clientX), Math.max(from, clientX)].map(timeAt));
  });
}

function plotArea() {
  const { left, width } = plots[0].element.getBoundingClientRect();
  return { left: left + MARGIN.l, width: Math.max(width - MARGIN.l - MARGIN.r, 1) };
}

function timeAt(clientX) {
  const { left, width } = plotArea();
  return range[0] + ((clientX - left) / width) * (range[1] - range[0]);
}

/** Draw what is out of date, the plots on screen first, and one at a time so that the page stays alive. */
function drawNext() {
  const plot = plots.find((each) => each.stale && each.onScreen) ?? plots.find((each) => each.stale);
  document.body.ariaBusy = Boolean(plot);
  if (!plot) return;
  const { element } = plot;
  const isNew = !element.on;
  const figure = plot.figure(range, columnsOf(data, range, plotArea().width));
  plot.stale = false;
  draw(element, figure.data, figure.layout);
  if (isNew) {
    // A double click asks for autorange.
    element.on("plotly_relayout", (change) => showRange(change["xaxis.autorange"] ? whole : element.layout.xaxis.range));
  }
  nextDrawing = setTimeout(drawNext);
}

function showRange([from, to]) {
  const isWhole = to - from >= whole[1] - whole[0];
  const start = Math.min(Math.max(from, whole[0]), whole[1] - (to - from));
  range = isWhole ? whole : [start, start + to - from];
  const time = slider.valueAsNumber;
  [slider.min, slider.max] = range;
  byId("unzoom").disabled = isWhole;
  plots.forEach((plot) => { plot.stale = true; });
  clearTimeout(nextDrawing);
  nextDrawing = setTimeout(drawNext);
  document.body.ariaBusy = true;
  showTime(time);
}

function showTime(time) {
  slider.value = time;
  time = slider.valueAsNumber;
  const row = indexAt(data.t, time - ROUNDING);
  const [wxyz, reference] = [data.wxyz, data.reference].map((rows) => rows?.subarray(4 * row, 4 * row + 4));
  bodyView.show(wxyz, reference);
  const isHole = Boolean(data.status[row] & data.hole) && time < data.t[row] - ROUNDING;
  byId("body").classList.toggle("absent", isHole);
  // The body is drawn as it lies, and its angles are those of the outputs.
  const inEnu = dcmFromQuat(wxyz);
  const dcm = dcmFromQuat(data.world).map((axis) => [0, 1, 2].map((column) => dot(axis, inEnu.map((each) => each[column]))));
  const angles = {
    roll: Math.atan2(dcm[2][1], dcm[2][2]),
    pitch: Math.atan2(-dcm[2][0], Math.hypot(dcm[2][1], dcm[2][2])),
    yaw: Math.atan2(dcm[1][0], dcm[0][0]),
  };
  for (const [id, angle] of Object.entries(angles)) {
    byId(id).textContent = isHole ? "–" : `${(Math.round((angle * 1800) / Math.PI) / 10).toFixed(1)}°`;
  }
  byId("now").textContent = `${(isHole ? time : data.t[row]).toFixed(2)} s`;
  const bands = data.bands.filter((band) => band.mask & (isHole ? data.hole : data.status[row] & ~data.hole));
  byId("state").replaceChildren(...bands.map((band) => swatch(band.label, band.colour)));
  const { left, width } = plotArea();
  const share = (time - range[0]) / (range[1] - range[0]);
  byId("cursor").style.left = `${left - byId("plots").getBoundingClientRect().left - 1 + share * width}px`;
}

function setPlaying(on) {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (slider.valueAsNumber >= range[1] - ROUNDING) showTime(range[0]);
  let before = performance.now();
  playing = requestAnimationFrame(function frame() {
    const now = performance.now();
    const time = slider.valueAsNumber + (now - before) / 1000;
    before = now;
    showTime(time);
    if (time < range[1]) playing = requestAnimationFrame(frame);
    else setPlaying(false);
  });
}

addPlot("Status", "", [], (...view) => statusFigure(data, ...view)).style.height =
  `${data.bands.length * BAND_HEIGHT + MARGIN.t + MARGIN.b}px`;
for (const panel of data.panels) {
  const note = [panel.unit, panel.note].filter(Boolean).join(" · ");
  addPlot(panel.title, note, panel.lines.length > 1 ? panel.lines : [], (...view) => panelFigure(data, panel, ...view));
}
const watcher = new IntersectionObserver((entries) => entries.forEach(({ target, isIntersecting }) => {
  plots.find((plot) => plot.element === target).onScreen = isIntersecting;
}));
plots.forEach((plot) => watcher.observe(plot.element));

byId("ghost").hidden = !data.reference;
byId("thinned").hidden = data.bucket === 1;
byId("bucket").textContent = data.bucket;
byId("play").addEventListener("click", () => setPlaying(!playing));
byId("unzoom").addEventListener("click", () => showRange(whole));
slider.addEventListener("input", () => showTime(slider.valueAsNumber));
addEventListener("resize", () => showRange(range));
showRange(whole);
