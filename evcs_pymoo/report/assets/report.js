"use strict";
// Everything from the data is set as text or as an attribute, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const MOST_ROWS = 300, MOST_NAMED_NODES = 40, MOST_NAMED_STATIONS = 14;
const byId = (id) => document.getElementById(id);
let selected = data.shown;
let view;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}
const html = (tag, attributes = {}, children = []) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, children = []) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const row = (tag, cells, attributes = {}) => html("tr", attributes, cells.map((cell) => html(tag, {}, [String(cell)])));
function show(id, children) {
  byId(id).replaceChildren();
  fill(byId(id), {}, children);
}

function scale(values, from, to) {
  let low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const margin = (high - low) * 0.06 || Math.abs(high) * 0.05 || 1;
  low -= margin;
  high += margin;
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const ticks = Array.from({ length: 7 }, (_, n) => (Math.ceil(low / step) + n) * step).filter((tick) => tick <= high);
  return { ticks, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
}

let dotAt;
function drawFront() {
  const [across, up] = ["across", "up"].map((id) => data.objectives[byId(id).value]);
  const x = scale(across.values, 84, 548), y = scale(up.values, 296, 8);
  const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 8 });
  const radius = data.plans.length > 1000 ? 2 : data.plans.length > 100 ? 3.5 : 6;
  dotAt = (plan) => ({ cx: x.at(across.values[plan]), cy: y.at(up.values[plan]) });
  show("front", [
    ...x.ticks.flatMap((tick) => [
      svg("line", { x1: x.at(tick), x2: x.at(tick), y1: 8, y2: 296 }),
      svg("text", { x: x.at(tick), y: 312, "text-anchor": "middle" }, [number(tick)]),
    ]),
    ...y.ticks.flatMap((tick) => [
      svg("line", { x1: 84, x2: 548, y1: y.at(tick), y2: y.at(tick) }),
      svg("text", { x: 78, y: y.at(tick) + 4, "text-anchor": "end" }, [number(tick)]),
    ]),
    svg("text", { x: 316, y: 333, "text-anchor": "middle" }, [across.label]),
    svg("text", { transform: "translate(12 152) rotate(-90)", "text-anchor": "middle" }, [up.label]),
    ...data.plans.map((plan, index) =>
      svg("circle", { ...dotAt(index), r: radius, "data-plan": index }, [svg("title", {}, [`${plan.name}: ${plan.text}`])])),
    ...(data.chosen === null ? [] : [svg("circle", { ...dotAt(data.chosen), r: 10, class: "chosen" })]),
    svg("circle", { ...dotAt(selected), r: 7, class: "selected" }),
  ]);
}

function drawList() {
  const first = Math.max(0, Math.min(data.shown - MOST_ROWS / 2, data.plans.length - MOST_ROWS));
  const listed = data.plans.slice(first, first + MOST_ROWS);
  show("plans", [
    row("th", ["", "New stations", ...data.objectives.map((objective) => objective.label)]),
    ...listed.map((plan, n) => row("td", [
      plan.name + (first + n === data.chosen ? " ★" : ""),
      plan.new.length,
      ...data.objectives.map((objective) => data.figures[objective.name][first + n]),
    ], { "data-plan": first + n })),
  ]);
  if (listed.length < data.plans.length) show("plans-note", [`${listed.length} of ${data.plans.length}; front.csv has all.`]);
}

function wholeMap() {
  const [width, height] = [0, 1].map((axis) => data.map.xy.reduce((most, point) => Math.max(most, point[axis]), 0));
  return [-500, -500, width + 1300, height + 1000];
}

function drawRoads() {
  const { xy, roads } = data.map;
  const path = roads.map(([from, to]) => `M${xy[from]}L${xy[to]}`).join("");
  const width = Math.min(2, Math.max(0.5, 30 / Math.sqrt(roads.length)));
  show("map", [svg("path", { d: path, "stroke-width": width }), svg("g", { id: "stations" })]);
  view = wholeMap();
}

function drawStations() {
  const { xy, labels } = data.map, plan = data.plans[selected];
  const unit = Math.max(view[2], view[3]) / 650; // about a pixel, at any zoom
  const stations = [...plan.existing.map((s) => [...s, "existing"]), ...plan.new.map((s) => [...s, "new"])];
  const inView = stations.filter(([node]) => [0, 1].every((axis) => Math.abs(xy[node][axis] - view[axis] - view[axis + 2] / 2) < view[axis + 2] / 2));
  const hosts = new Set(stations.map(([node]) => node));
  const name = (node, text, kind, size) =>
    svg("text", { x: xy[node][0] + 8 * unit, y: xy[node][1] - 7 * unit, "font-size": size * unit, class: kind }, [text]);
  const marks = labels.length > MOST_NAMED_NODES ? [] : labels.flatMap((label, node) => hosts.has(node) ? [] : [
    svg("circle", { cx: xy[node][0], cy: xy[node][1], r: 3 * unit, class: "node" }), name(node, label, "node", 11)]);
  for (const [node, size, kind] of stations) {
    const [x, y] = xy[node], text = labels[node] + (size ? ` (${size})` : ""), title = [svg("title", {}, [text])];
    marks.push(kind === "new"
      ? svg("circle", { cx: x, cy: y, r: 8 * unit, class: kind }, title)
      : svg("rect", { x: x - 7 * unit, y: y - 7 * unit, width: 14 * unit, height: 14 * unit, class: kind }, title));
    if (inView.length <= MOST_NAMED_STATIONS) marks.push(name(node, text, "name", 13));
  }
  byId("map").setAttribute("viewBox", view.join(" "));
  show("stations", marks);
}

function select(index) {
  selected = Math.max(0, Math.min(index, data.plans.length - 1));
  const plan = data.plans[selected];
  show("plan-name", [plan.name + (selected === data.chosen ? ` ★ chosen by the ${data.rule} rule` : "")]);
  show("plan-text", [`New stations: ${plan.text}`]);
  show("map-title", [plan.name + (data.map.isSchematic ? " (schematic: the nodes have no coordinates)" : "")]);
  show("figures", Object.entries(data.figures).map(([name, texts]) => row("td", [name.replaceAll("_", " "), texts[selected]])));
  for (const line of byId("plans").rows) line.classList.toggle("selected", line.dataset.plan === String(selected));
  if (dotAt) fill(byId("front").lastChild, dotAt(selected), []);
  const charted = Object.keys(data.charts).map(Number).sort((a, b) => Math.abs(a - selected) - Math.abs(b - selected))[0];
  byId("charts-panel").hidden = !data.charts[charted]?.length;
  if (charted !== undefined) {
    show("charts-title", [`${data.plans[charted].name} in detail` + (charted === selected ? "" : ` (plots were not saved for ${plan.name})`)]);
    show("charts", data.charts[charted].map((image) => html("img", image)));
  }
  drawStations();
}

function listen() {
  const map = byId("map");
  byId("results").addEventListener("click", (event) => {
    const target = event.target.closest("[data-plan]");
    if (target) select(Number(target.dataset.plan));
  });
  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step && event.target.tagName !== "SELECT") select(selected + step);
  });
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
    const zoom = event.deltaY > 0 ? 1.2 : 1 / 1.2;
    view = [at.x + (view[0] - at.x) * zoom, at.y + (view[1] - at.y) * zoom, view[2] * zoom, view[3] * zoom];
    drawStations();
  }, { passive: false });
  map.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) return;
    view[0] -= event.movementX / map.getScreenCTM().a;
    view[1] -= event.movementY / map.getScreenCTM().d;
    drawStations();
  });
  map.addEventListener("dblclick", () => {
    view = wholeMap();
    drawStations();
  });
}

show("headline", data.headline.map((line) => html("p", {}, [line])));
show("notes", data.notes.map((note) => html("li", {}, [note])));
show("inputs", Object.entries(data.inputs).map(([title, part]) => html("div", {}, [
  html("h3", {}, [title]),
  typeof part === "string" ? html("pre", {}, [part]) : html("table", {}, Object.entries(part).map((pair) => row("td", pair))),
])));
byId("results").hidden = !data.plans.length;
if (data.plans.length) {
  byId("front-panel").hidden = data.objectives.length < 2 || data.plans.length < 2;
  byId("list-panel").hidden = data.plans.length < 2;
  byId("axes").hidden = data.objectives.length < 3;
  byId("overview-panel").hidden = !data.overview.length;
  show("overview", data.overview.map((image) => html("img", image)));
  ["across", "up"].forEach((id, column) => {
    show(id, data.objectives.map((objective, value) => html("option", { value }, [objective.label])));
    byId(id).value = column;
    byId(id).addEventListener("change", drawFront);
  });
  if (!byId("front-panel").hidden) drawFront();
  drawList();
  drawRoads();
  listen();
  select(selected);
}
