// The page: which plan is selected, which it is compared with, and all that follows from them.

const MOST_ROWS = 300;
const isFront = data.kind === "front";
let selected = data.shown;

const stationsOf = (plan) => data.plans[plan].stations.map((number) => data.stations[number]);
const builtBy = (plan) => stationsOf(plan).filter((station) => station.status !== "existing");
const count = (plan, status) => stationsOf(plan).filter((station) => station.status === status).length;
const compared = () => ["", String(selected)].includes(byId("compare").value) ? null : Number(byId("compare").value);
const option = (text, value) => html("option", { value }, [text]);

function listedPlans() {
  const first = Math.max(0, Math.min(data.shown - MOST_ROWS / 2, data.plans.length - MOST_ROWS));
  return [...data.plans.keys()].slice(first, first + MOST_ROWS);
}

function drawList() {
  const listed = listedPlans(), figures = data.figures.filter((figure) => figure.leads && figure.title !== "New stations");
  const counted = { new: "New stations", ...(listed.some((plan) => count(plan, "enlarged")) ? { enlarged: "Enlarged" } : {}) };
  const rows = listed.map((plan) => [
    data.plans[plan].name + (plan === data.chosen ? " ★" : ""),
    ...Object.keys(counted).map((status) => count(plan, status)),
    ...figures.map((figure) => figure.texts[plan]),
  ]);
  const header = ["", ...Object.values(counted), ...figures.map((figure) => figure.title)];
  show("list-title", [{ "roll-out": "What each stage builds and spends", regret: "The plan in each scenario" }[data.kind] ?? "Plans"]);
  show("plans", [table({ header, rows, left: [0] }, (number) => ({ "data-plan": listed[number] }))]);
  if (listed.length < data.plans.length) show("plans-note", [`${listed.length} of ${data.plans.length}; front.csv has all.`]);
}

function difference(other) {
  const some = (stations) => stations.slice(0, 12).map((station) => station.name).join(", ") + (stations.length > 12 ? ` and ${stations.length - 12} more` : "");
  const [ours, theirs] = [selected, other].map((plan) => new Map(builtBy(plan).map((station) => [station.node, station])));
  const shared = [...ours.values()].filter((station) => theirs.has(station.node));
  const resized = shared.filter((station) => station.size !== theirs.get(station.node).size);
  const only = (plan, own, others) => {
    const stations = [...own.values()].filter((station) => !others.has(station.node));
    return stations.length ? ` Only in ${data.plans[plan].name}: ${some(stations)}.` : "";
  };
  return `They share ${shared.length} site${shared.length === 1 ? "" : "s"}.` + only(selected, ours, theirs) + only(other, theirs, ours)
    + (resized.length ? ` The size differs at ${some(resized)}.` : "");
}

function drawPlan(other) {
  const plans = other === null ? [selected] : [selected, other];
  const isTold = isFront && selected === data.shown; // by the top of the page
  show("plan-name", [plans.map((plan) => data.plans[plan].name + (plan === data.chosen ? (other === null ? " ★ chosen" : " ★") : "")).join(" against ")]);
  show("plan-text", isTold || other !== null ? [] : [(data.sentences[selected] ?? []).join(" ")]);
  show("difference", other === null ? [] : [difference(other)]);
  show("figures", [table({
    header: other === null ? null : ["", ...plans.map((plan) => data.plans[plan].name)],
    rows: data.figures.map((figure) => [figure.title, ...plans.map((plan) => figure.texts[plan])]),
    left: [0],
  })]);
}

function stationTable() {
  const stations = stationsOf(selected), isSized = stations.some((station) => station.size);
  return data.details[selected]?.stations ?? {
    header: ["Station", "Status", ...(isSized ? ["Size"] : [])],
    rows: stations.map((station) => [station.name, station.status, ...(isSized ? [station.size] : [])]),
    left: [0, 1],
  };
}

function describe(station) {
  const { header, rows } = stationTable(), [name, ...cells] = rows[stationsOf(selected).indexOf(station)];
  return [name, ...cells.flatMap((cell, n) => ["", "–"].includes(cell) ? [] : [`${header[n + 1]} ${cell}`])].join(" · ");
}

function drawDetails() {
  const name = data.plans[selected].name, detail = data.details[selected];
  const saved = Object.keys(data.details).map(Number).filter((plan) => data.details[plan].stations);
  const nearest = saved.sort((a, b) => Math.abs(a - selected) - Math.abs(b - selected))[0];
  byId("stations-panel").hidden = !stationsOf(selected).length;
  show("stations-title", [data.plans.length > 1 ? `The stations of ${name}` : "The stations"]);
  show("stations", [table(stationTable())]);
  show("stations-note", detail?.stations || nearest === undefined ? [] : [
    `Details are saved for ${saved.length} of the plans. The nearest is `,
    html("a", { href: "#stations-panel", "data-plan": nearest }, [data.plans[nearest].name]), ".",
  ]);
  show("tables", (detail?.tables ?? []).map((texts) => tablePanel(texts)));
  byId("charts-panel").hidden = !detail?.charts.length;
  show("charts-title", [data.plans.length > 1 ? `${name} in detail` : "The plan in detail"]);
  show("charts", (detail?.charts ?? []).map(chartPanel));
}

function select(index) {
  selected = Math.max(0, Math.min(index, data.plans.length - 1));
  const other = compared(), name = data.plans.length > 1 || !isFront ? data.plans[selected].name : "The plan";
  byId("stage").value = selected;
  byId("stage").setAttribute("aria-valuetext", name);
  show("map-title", [name]);
  for (const line of document.querySelectorAll("tr[data-plan]")) {
    if (!line.classList.toggle("selected", line.dataset.plan === String(selected))) continue;
    const list = line.closest(".scroll"), top = line.getBoundingClientRect().top - list.getBoundingClientRect().top;
    if (top < 40 || top > list.clientHeight - 24) list.scrollTop += top - list.clientHeight / 2;
  }
  if (!byId("front-panel").hidden) drawFront(selected);
  drawPlan(other);
  if (data.plans.length === 1) show("plan-name", ["Its figures"]);
  drawDetails();
  showOnMap({
    stations: stationsOf(selected),
    others: other === null ? [] : builtBy(other),
    otherName: data.plans[other]?.name,
    nodes: data.details[selected]?.nodes ?? data.map.nodes,
    layers: data.details[selected]?.layers ?? [],
    remark: !data.details[selected] && data.details[data.shown]?.layers.length ? "No layers were saved for this plan. " : "",
    describe,
  });
}

function listen() {
  byId("results").addEventListener("click", (event) => {
    const target = event.target.closest("[data-plan]");
    if (target) select(Number(target.dataset.plan));
  });
  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step && !event.target.matches("select, input[type=range]")) select(selected + step);
  });
  byId("stage").addEventListener("input", (event) => select(Number(event.target.value)));
  for (const id of ["compare", "across", "up"]) byId(id).addEventListener("change", () => select(selected));
  addEventListener("resize", () => {
    if (byId("frame").clientWidth === map.width) return; // a phone's bars come and go as it scrolls
    fitMap();
    select(selected);
  });
}

function showResults() {
  const isOne = data.plans.length < 2, names = data.plans.map((plan) => plan.name);
  byId("front-panel").hidden = isOne || data.objectives.length < 2 || !isFront;
  byId("list-panel").hidden = !data.needsList;
  byId("compare-control").hidden = isOne;
  byId("stage-control").hidden = isOne || isFront;
  byId("axes").hidden = data.objectives.length < 3;
  byId("overview-panel").hidden = !data.overview.length;
  byId("stage").max = names.length - 1;
  const allFit = names.reduce((sum, name) => sum + textWidth(name) + 16, 0) < byId("frame").clientWidth;
  show("stage-names", (allFit ? names : [names[0], names.at(-1)]).map((name) => html("span", {}, [name])));
  show("compare", [option("no other", ""), ...listedPlans().map((plan) => option(names[plan], plan))]);
  show("overview-title", [isFront ? "The search and the choice" : "Side by side"]);
  show("overview", data.overview.map((image) => html("img", image)));
  show("series-tables", data.tables.map((texts) => tablePanel(texts, (number) => {
    const plan = names.indexOf(texts.rows[number][0]);
    return plan < 0 ? {} : { "data-plan": plan };
  })));
  ["across", "up"].forEach((id, column) => {
    show(id, data.objectives.map((objective, value) => option(objective.title, value)));
    byId(id).value = column;
  });
  if (!isFront) { // a series has few plans and many figures, so its list goes across the page
    byId("series-tables").before(byId("list-panel"));
    byId("plans").classList.remove("short");
  }
  drawList();
  startMap();
  listen();
  select(selected);
}

show("headline", data.answer.map((sentence) => html("p", {}, [sentence])));
show("warnings", data.warnings.map((warning) => html("p", {}, [warning])));
show("notes", data.notes.map((note) => html("li", {}, [note])));
byId("notes-panel").hidden = !data.notes.length;
fill(byId("inputs"), {}, Object.entries(data.inputs).map(([title, part], number) => html("details", number ? {} : { open: "" }, [
  html("summary", {}, [title]),
  typeof part === "string" ? html("pre", {}, [part]) : table({ rows: Object.entries(part), left: [0, 1] }),
])));
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));
byId("results").hidden = !data.plans.length;
if (data.plans.length) showResults();
