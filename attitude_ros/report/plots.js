// Plotly figures for a window of time. Each gets about two points a pixel, and keeps every extreme.

const MARGIN = { l: 96, r: 8, t: 4, b: 22 }; // px
const BAND_HEIGHT = 18; // px
// A line is broken where it has no value for this long (s), so that an outage is not drawn as data.
const OUTAGE = 5;

/** The first index whose time is not before `time`. */
function indexAt(t, time) {
  let [low, high] = [0, t.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (t[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The rows of a window of time, split into one run for each pixel, and at each hole. */
function columnsOf({ t, status, hole }, [from, to], pixels) {
  const first = Math.max(indexAt(t, from) - 1, 0);
  const end = indexAt(t, to) + 1;
  const step = Math.ceil((end - first) / pixels);
  const columns = [];
  for (let row = first; row < end; row++) {
    const followsHole = Boolean(status[row] & hole);
    if ((row - first) % step === 0 || followsHole) columns.push([row, row, followsHole]);
    columns.at(-1)[1] = row + 1;
  }
  return columns;
}

/** The rows that hold each column's lowest and highest value, with null for a break. */
function extremeRows(t, values, columns) {
  const rows = [];
  let lastSeen = -1;
  for (const [first, end, followsHole] of columns) {
    if (followsHole) rows.push(null);
    let [low, high] = [-1, -1];
    for (let row = first; row < end; row++) {
      if (Number.isNaN(values[row])) continue;
      if (lastSeen >= 0 && lastSeen < first - 1 && t[row] - t[lastSeen] > OUTAGE) rows.push(null);
      if (low < 0 || values[row] < values[low]) low = row;
      if (high < 0 || values[row] > values[high]) high = row;
      lastSeen = row;
    }
    if (low >= 0) rows.push(...new Set([Math.min(low, high), Math.max(low, high)]));
  }
  return rows;
}

/** The runs of rows between breaks. */
function stretches(rows) {
  const runs = [[]];
  rows.forEach((row) => (row === null ? runs.push([]) : runs.at(-1).push(row)));
  return runs;
}

/** A filled trace from `bottom` to `top` wherever a band's bit is set. Even one row is a column wide. */
function bandTrace({ t, status, hole }, band, columns, bottom, top) {
  const spans = [];
  let open = false;
  for (const [first, end, followsHole] of columns) {
    const set = status.subarray(first, end).some((bits) => bits & band.mask);
    const stops = followsHole && band.mask !== hole;
    if (set && (stops || !open)) spans.push([t[stops ? first : Math.max(first - 1, 0)]]);
    if (set) spans.at(-1)[1] = t[end - 1];
    open = set;
  }
  return {
    x: spans.flatMap(([from, to]) => [from, from, to, to, from, null]),
    y: spans.flatMap(() => [bottom, top, top, bottom, bottom, null]),
    name: band.label, mode: "lines", fill: "toself", hoverinfo: "skip",
    fillcolor: band.colour, line: { color: band.colour, width: 1 },
  };
}

function layout(range, yaxis) {
  return {
    margin: { ...MARGIN, autoexpand: false }, showlegend: false, hovermode: "x", dragmode: "zoom",
    xaxis: { range: [...range], gridcolor: GRID, zeroline: false, ticksuffix: " s", hoverformat: ".3f" },
    yaxis: { fixedrange: true, gridcolor: GRID, zerolinecolor: "#8792a070", exponentformat: "e", nticks: 6, ...yaxis },
  };
}

function statusFigure(data, range, columns) {
  const { bands } = data;
  return {
    data: bands.map((band, i) => bandTrace(data, band, columns, i - 0.3, i + 0.3)),
    layout: layout(range, {
      range: [bands.length - 0.5, -0.5], showgrid: false, zeroline: false,
      tickvals: bands.map((_, i) => i), ticktext: bands.map((band) => band.label),
    }),
  };
}

function panelFigure(data, panel, range, columns) {
  const traces = [];
  let [low, high] = [Infinity, -Infinity];
  for (const { name, colour, values, sigma } of panel.lines) {
    const rows = extremeRows(data.t, values, columns);
    const pick = (value) => rows.map((row) => (row === null ? null : value(row)));
    const [x, y] = [pick((row) => data.t[row]), pick((row) => values[row])];
    for (const value of y.filter((each) => each !== null)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    if (sigma) {
      const outline = stretches(rows).flatMap((stretch) => [
        ...stretch.map((row) => [data.t[row], values[row] + sigma[row]]),
        ...stretch.reverse().map((row) => [data.t[row], values[row] - sigma[row]]),
        [null, null],
      ]);
      traces.push({
        x: outline.map(([time]) => time), y: outline.map(([, value]) => value), name: "sigma",
        mode: "lines", line: { width: 0 }, hoverinfo: "skip", fill: "toself", fillcolor: `${colour}30`,
      });
    }
    traces.push({ x, y, name, mode: "lines", line: { color: colour, width: sigma ? 1.5 : 1, simplify: false }, hovertemplate: "%{y:.4~g}" });
  }
  // The lines alone set the range: an unknown heading's sigma would flatten them.
  if (low > high) [low, high] = [1, 1];
  if (panel.log) [low, high] = [Math.log10(Math.max(low, 1e-6)), Math.log10(high)];
  const room = Math.max(0.1 * (high - low), 1e-3 * Math.abs(high), 1e-3);
  const yRange = [low - room, high + room];
  const [bottom, top] = panel.log ? yRange.map((power) => 10 ** power) : yRange;
  const shades = data.bands.filter((band) => band.shade).map((band) => (
    { ...bandTrace(data, band, columns, bottom, top), fillcolor: `${band.colour}1f`, line: { width: 0 } }));
  const axis = panel.log ? { type: "log", dtick: high - low > 2 ? 1 : "D2", tickformat: "~g" } : {};
  return { data: [...shades, ...traces], layout: layout(range, { range: yRange, ...axis }) };
}
