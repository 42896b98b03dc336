// Draws with Plotly so that a plot suits both themes, paper and a touch screen.

// Translucent grey shows on a light card and on a dark one. The style sheet colours the text.
const GRID = "#8792a038";
const PLOTLY_CONFIG = {
  displayModeBar: false, doubleClick: "autosize", showTips: false, showAxisRangeEntryBoxes: false,
};

async function draw(element, traces, layout) {
  const [width, height] = [element.clientWidth, element.clientHeight];
  const clear = { paper_bgcolor: "#0000", plot_bgcolor: "#0000", font: { family: "system-ui, sans-serif", size: 11 } };
  await Plotly.react(element, traces, { ...clear, ...layout, width, height }, PLOTLY_CONFIG);
  element.querySelectorAll(".main-svg").forEach((svg) => svg.setAttribute("viewBox", `0 0 ${width} ${height}`));
}

// Plotly would take every touch for the start of a zoom, and the page could not be scrolled.
addEventListener("touchstart", (event) => event.target.closest(".plot") && event.stopPropagation(), { capture: true });
