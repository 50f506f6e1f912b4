// The map. Roads and layers lie in the data's plane; stations and names are placed in pixels.

const MOST_NAMES = 80, CROWD = 100, LETTERS_A_LINE = 22, LINE = 13, MOST_ZOOM = 200;
// Where a name may stand around its mark, the best first. Across, 1 is away from the middle.
const SIDES = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]];
// Among few stations, a name with no room there stands further up or down, with a line to its mark.
const FEW = 40, FURTHER = [[0, 2], [0, -2], [0, 3], [0, -3]];
const HELP = "Drag to move; pinch, or Ctrl and scroll, to zoom. Pick a station for its figures.";
const map = {
  width: 0, height: 0,
  whole: null, view: null, drawn: null, // each is {k, x, y}: a pixel is k × the plane + (x, y)
  stations: [], others: [], otherName: "", remark: "", nodes: [], layers: [], isOn: new Map(), describe: null, timer: 0,
};

const layerGroup = (layer) => svg("g", { "data-layer": layer.title }, layer.marks.map((marks) =>
  svg("path", { d: marks.lines, stroke: marks.colour, "stroke-width": marks.width, "stroke-opacity": marks.opacity })));
const layersOn = () => map.layers.filter((layer) => map.isOn.get(layer.title) ?? layer.isOn);
const classOf = (station) => station.status.replace(" ", "-");

function stationMark(station, x, y, radius = station.radius) {
  const look = { class: `station ${classOf(station)}`, fill: data.map.colours[station.status] }, half = 0.9 * radius;
  return ["existing", "enlarged"].includes(station.status)
    ? svg("rect", { ...look, x: x - half, y: y - half, width: 2 * half, height: 2 * half })
    : svg("circle", { ...look, cx: x, cy: y, r: radius });
}

function startMap() {
  show("map", [
    svg("g", { id: "plane" }, [layerGroup(data.map.roads), svg("g", { id: "plan-layers" })]),
    svg("g", { id: "marks" }),
  ]);
  fitMap();
  listenToMap();
}

function fitMap() {
  const [across, down] = data.map.extent.map((length) => length || 1), edge = 26;
  map.width = Math.max(byId("frame").clientWidth, 200);
  const tallest = Math.max(380, Math.min(0.82 * innerHeight, 760));
  map.height = Math.round(Math.max(260, Math.min(((map.width - 2 * edge) * down) / across + 3 * edge, tallest)));
  const k = Math.min((map.width - 2 * edge) / across, (map.height - 3 * edge) / down);
  map.whole = map.view = { k, x: (map.width - k * across) / 2, y: (map.height - edge - k * down) / 2 };
  byId("map").setAttribute("viewBox", `0 0 ${map.width} ${map.height}`);
}

function showOnMap(content) {
  Object.assign(map, content);
  show("picked", [map.remark + HELP]);
  show("layers", map.layers.map((layer) => {
    const box = html("input", { type: "checkbox" });
    box.checked = layersOn().includes(layer);
    box.addEventListener("change", () => {
      map.isOn.set(layer.title, box.checked);
      drawLayers();
    });
    return html("label", {}, [box, ` ${layer.title}`]);
  }));
  drawLayers();
  drawMap();
}

function drawLayers() {
  show("plan-layers", layersOn().map(layerGroup));
  const kinds = new Map(map.stations.map((station) => [station.status, station]));
  const sized = map.stations.filter((station) => station.size).sort((a, b) => parseFloat(a.size) - parseFloat(b.size));
  const sizes = new Map(sized.length ? [sized[0], sized.at(-1)].map((station) => [station.size, station.radius]) : []);
  const labelled = [data.map.roads, ...layersOn()].flatMap((layer) => layer.marks).filter((marks) => marks.label);
  show("key", [
    ...[...kinds].map(([status, station]) => keyEntry(status[0].toUpperCase() + status.slice(1), stationMark(station, 0, 0, 6.5))),
    ...[...sizes].map(([size, r]) => keyEntry(size, svg("circle", { r, fill: "none", stroke: "#667080" }))),
    ...(map.others.length ? [keyEntry(`Built by ${map.otherName}`, svg("circle", { r: 9, class: "other" }))] : []),
    ...labelled.map((marks) => keyEntry(marks.label, svg("path", {
      d: marks.areDots ? "M0 0l0 0" : "M-9 0h18", stroke: marks.colour, "stroke-opacity": marks.opacity,
      "stroke-width": Math.min(marks.width, 14), "stroke-linecap": "round",
    }))),
  ]);
}

function drawMap() {
  const { k, x, y } = (map.drawn = map.view);
  const inView = (places, more = 0) => places
    .map((place) => ({ ...place, place, radius: (place.radius ?? 2.5) + more, x: k * place.xy[0] + x, y: k * place.xy[1] + y }))
    .filter((at) => at.x > 0 && at.x < map.width && at.y > 0 && at.y < map.height);
  const ours = new Set(map.stations.map((station) => station.node)), theirs = new Set(map.others.map((station) => station.node));
  const stations = inView(map.stations), others = inView(map.others, 3.5);
  const nodes = inView(map.nodes.filter(({ node }) => !ours.has(node) && !theirs.has(node)));
  const marks = [...stations].sort((a, b) => b.radius - a.radius).map((at) => {
    const mark = fill(stationMark(at, at.x, at.y), {}, [svg("title", {}, [at.name + (at.size && `, ${at.size}`)])]);
    mark.addEventListener("click", () => show("picked", [map.describe(at.place)]));
    return mark;
  });
  const ringed = stations.map((at) => ({ ...at, radius: at.radius + 3.5 * theirs.has(at.node) }));
  show("marks", [
    ...nodes.map((at) => svg("circle", { cx: at.x, cy: at.y, r: at.radius, class: "node" })),
    ...marks,
    ...others.map((at) => svg("circle", { cx: at.x, cy: at.y, r: at.radius, class: "other" })),
    ...names([...ringed, ...others.filter((at) => !ours.has(at.node))], nodes),
    ...scaleBar(),
  ]);
  byId("plane").setAttribute("transform", `matrix(${k} 0 0 ${k} ${x} ${y})`);
  byId("map").style.transform = "";
  byId("map").classList.remove("moving");
  byId("frame").classList.toggle("zoomed", k > map.whole.k);
}

// Each name takes the first side of its mark that is free. One that finds no room is left out.
function names(stations, nodes) {
  const box = (x, y, halfWidth, halfHeight) => [x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight];
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const taken = [
    [0, map.height - 26, data.map.isSchematic ? 250 : 145, map.height], // the scale
    ...stations.map((at) => box(at.x, at.y, at.radius, at.radius)),
  ];
  const placed = [], leaders = [];
  const isWanted = (at) => stations.length <= CROWD || !/^\d+$/.test(at.name); // a few numbers would tell nothing
  for (const at of [...stations.filter(isWanted).sort((a, b) => b.radius - a.radius), ...nodes]) {
    if (placed.length === MOST_NAMES) break;
    const lines = inLines(at.name), halfHeight = 1.5 + (LINE / 2) * lines.length;
    const half = Math.max(...lines.map((line) => textWidth(line, at.status ? "700 12px" : "11px"))) / 2 + 1.5;
    for (const [across, up] of at.status && stations.length <= FEW ? [...SIDES, ...FURTHER] : SIDES) {
      const wanted = at.x + (at.x < map.width / 2 ? -across : across) * (half + at.radius + 1);
      const x = across ? wanted : Math.max(half + 2, Math.min(wanted, map.width - half - 2));
      const y = at.y - up * (halfHeight + at.radius + 1), room = box(x, y, half, halfHeight);
      if (room[0] < 1 || room[1] < 1 || room[2] > map.width - 1 || room[3] > map.height - 1) continue;
      if (taken.some((other) => overlap(room, other))) continue;
      taken.push(room);
      const way = Math.sign(up), top = y + 4 - (LINE / 2) * (lines.length - 1);
      if (Math.abs(up) > 1) leaders.push(svg("path", { class: "leader", d: `M${at.x} ${at.y - way * at.radius}V${y + way * halfHeight}` }));
      const spans = lines.map((line, n) => svg("tspan", { x, y: top + n * LINE }, [line]));
      placed.push(svg("text", { "text-anchor": "middle", class: at.status ? "name" : "node" }, spans));
      break;
    }
  }
  return [...leaders, ...placed];
}

// A long name is broken at the space nearest its middle.
function inLines(name) {
  const spaces = [...name.matchAll(/ /g)].map((match) => match.index + 1);
  const [cut] = spaces.sort((a, b) => Math.abs(a - name.length / 2) - Math.abs(b - name.length / 2));
  return name.length > LETTERS_A_LINE && cut ? [name.slice(0, cut), name.slice(cut)] : [name];
}

function scaleLength() {
  const kmPerPixel = data.map.kmPerUnit / map.view.k, km = roundBelow(130 * kmPerPixel);
  return { km, pixels: km / kmPerPixel };
}

function scaleBar() {
  if (data.map.isSchematic) return [svg("text", { class: "scale", x: 10, y: map.height - 8 }, ["Schematic: the nodes have no coordinates"])];
  if (!data.map.kmPerUnit) return [];
  const { km, pixels } = scaleLength();
  const length = km < 1 ? `${Number((1000 * km).toPrecision(1))} m` : `${km.toLocaleString("en")} km`;
  return [
    svg("path", { class: "scale", d: `M10 ${map.height - 13}v5h${pixels}v-5` }),
    svg("text", { class: "scale", x: 14, y: map.height - 14 }, [(data.map.isScaleJudged ? "about " : "") + length]),
  ];
}

// While it moves, the last picture is only shifted and stretched. It is drawn anew at rest.
function moveMap(factor, [x, y], [dx, dy] = [0, 0]) {
  const old = map.view, k = Math.max(map.whole.k / 2, Math.min(old.k * factor, map.whole.k * MOST_ZOOM));
  map.view = { k, x: x + ((old.x - x) * k) / old.k + dx, y: y + ((old.y - y) * k) / old.k + dy };
  const stretch = k / map.drawn.k, shift = ["x", "y"].map((name) => `${map.view[name] - stretch * map.drawn[name]}px`);
  byId("map").classList.add("moving");
  byId("map").style.transform = `translate(${shift}) scale(${stretch})`;
  clearTimeout(map.timer);
  map.timer = setTimeout(drawMap, 160);
}

function listenToMap() {
  const frame = byId("frame"), fingers = new Map();
  const within = (event) => {
    const { left, top } = frame.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) || 1;
  frame.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    moveMap(Math.exp(-Math.max(-60, Math.min(event.deltaY, 60)) / 200), within(event));
  }, { passive: false });
  frame.addEventListener("pointerdown", (event) => event.button || fingers.set(event.pointerId, within(event)));
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, (event) => fingers.delete(event.pointerId));
  addEventListener("pointermove", (event) => {
    const from = fingers.get(event.pointerId), to = within(event);
    const isMoving = byId("map").classList.contains("moving");
    if (!from || (!isMoving && apart(from, to) < 4)) return; // a hand shakes a little as it clicks
    const other = [...fingers.values()].find((finger) => finger !== from);
    fingers.set(event.pointerId, to);
    if (other) moveMap(apart(to, other) / apart(from, other), other);
    else if (event.pointerType === "mouse" || map.view.k > map.whole.k) moveMap(1, to, [to[0] - from[0], to[1] - from[1]]);
  });
  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-all", 0]]) {
    byId(id).addEventListener("click", () => {
      if (factor) moveMap(factor, [map.width / 2, map.height / 2]);
      else map.view = map.whole;
      clearTimeout(map.timer);
      drawMap();
    });
  }
}
