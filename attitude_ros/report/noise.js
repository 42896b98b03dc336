// The Allan deviation of each sensor.

const plots = JSON.parse(document.getElementById("data").textContent);
const areas = plots.map(() => {
  const card = document.querySelector("main").appendChild(document.createElement("section"));
  card.className = "card";
  return card.appendChild(Object.assign(document.createElement("div"), { className: "plot" }));
});
const axis = {
  type: "log", exponentformat: "power", dtick: 1, gridcolor: GRID,
  minor: { showgrid: true, dtick: "D1", gridcolor: "#8792a014" },
};

const drawAll = () => Promise.all(plots.map(({ title, range, traces }, index) => draw(areas[index], traces, {
  title: { text: title }, margin: { l: 56, r: 8, t: 40, b: 40 }, hovermode: "x", legend: { orientation: "h", y: -0.16 },
  xaxis: { ...axis, title: { text: "averaging time τ, s" }, hoverformat: ".3~g" },
  yaxis: { ...axis, range, hoverformat: ".2e" },
})));
addEventListener("resize", drawAll);
drawAll().then(() => { document.body.ariaBusy = false; });
