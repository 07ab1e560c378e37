// Builds the report's views and links them: one cursor, shown in all of them.

const WHEEL_PX_PER_DOUBLING = 300;
const WHEEL_PX_PER_LINE = 40;

function unpack(_, value) {
  if (value?.float32 === undefined) return value;
  const text = atob(value.float32);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A stroke of a track's colour, followed by some text. */
function keyed(track, text) {
  return element("span", {}, element("i", { style: `background: ${track.colour}` }), text);
}

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent, unpack);
for (const mode of run.modes) {
  mode.lostRows = [...mode.states.keys()].filter((row) => run.stateNames[mode.states[row]] === "lost");
}

const map = new MapView(byId("map"), run);
const range = {};
const charts = run.charts.map((chart) => {
  const canvas = element("canvas", { role: "img", ariaLabel: chart.heading });
  chart.readout = element("span", { className: "readout" });
  byId("charts").append(element("div", { className: "heading" }, chart.heading, chart.readout), canvas);
  return new ChartView(canvas, run, chart, range);
});
const views = [map, ...charts];
const stale = new Set();
let cursor = null;

function showCursor(row) {
  cursor = row;
  for (const view of views) view.showCursor(row);
  const perMode = (text) => (row === null ? [] : run.modes.map((mode, i) => keyed(mode, text(mode, i))));
  byId("frame").textContent =
    row === null ? "By frame number" : `Frame ${run.numbers[row]}, at ${run.seconds[row].toFixed(2)} s`;
  byId("states").replaceChildren(...perMode((mode) => run.stateNames[mode.states[row]]));
  for (const { readout, series, places } of run.charts) {
    const figure = (value) => (Number.isNaN(value) ? "not available" : value.toFixed(places));
    readout.replaceChildren(...perMode((_, i) => figure(series[i][row])));
  }
}

function repaintStale() {
  for (const view of stale) view.repaint();
  stale.clear();
  showCursor(cursor);
}

/** Repaint at most once per screen refresh, however many events arrive. */
function invalidate(changed) {
  if (!stale.size) requestAnimationFrame(repaintStale);
  for (const view of changed) stale.add(view);
}

function listen(view, linked) {
  const on = (type, handler) => view.canvas.addEventListener(type, handler, { passive: false });
  let grip = null;
  on("pointerdown", (event) => {
    grip = event;
    view.canvas.setPointerCapture(event.pointerId);
  });
  on("lostpointercapture", () => (grip = null));
  on("pointermove", (event) => {
    if (!grip) return showCursor(view.rowAt(event.offsetX, event.offsetY));
    view.pan(event.clientX - grip.clientX, event.clientY - grip.clientY);
    grip = event;
    invalidate(linked);
  });
  on("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_PX_PER_LINE);
    view.zoomAt(event.offsetX, event.offsetY, 2 ** (-pixels / WHEEL_PX_PER_DOUBLING));
    invalidate(linked);
  });
  on("dblclick", () => {
    for (const each of views) each.reset();
    invalidate(views);
  });
}

function focusOn(row) {
  for (const view of views) view.focus(row);
  cursor = row;
  invalidate(views);
  byId("explorer").scrollIntoView();
}

byId("key").append(...map.tracks.map((track) => keyed(track, track.label)), element("span", {}, "● Start"));
for (const [rows, text, colour] of [
  ["lostRows", "× Lost", "ink"],
  ["loopRows", "◯ Loop", "loop"],
  ["segmentRows", "□ New segment", "ink"],
]) {
  const style = `color: ${run.colours[colour]}`;
  if (run.modes.some((mode) => mode[rows].length)) byId("key").append(element("span", { style }, text));
}
if (run.fixes) byId("key").append(element("span", { style: `color: ${run.colours.gps}` }, "● GPS"));
if (run.stops.length) byId("key").append(element("span", { style: `background: ${run.colours.stop}66` }, "Stop"));
listen(map, [map]);
for (const chart of charts) listen(chart, charts);
for (const line of document.querySelectorAll("[data-row]")) {
  line.addEventListener("click", () => focusOn(Number(line.dataset.row)));
  line.addEventListener("keydown", (event) => event.key === "Enter" && line.click());
}
addEventListener("resize", () => invalidate(views));
for (const view of views) view.repaint();
showCursor(null);
