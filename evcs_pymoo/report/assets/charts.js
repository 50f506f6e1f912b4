// The front and the measures' charts, drawn at the width that they are shown in.

function axis(values, { isShare = false, fromZero = false, most = 6 } = {}) {
  const finite = values.filter(Number.isFinite);
  let low = finite.reduce((a, b) => Math.min(a, b), fromZero ? 0 : Infinity);
  let high = finite.reduce((a, b) => Math.max(a, b), fromZero ? 0 : -Infinity);
  const margin = (high - low) * 0.05 || Math.abs(high) * 0.05 || 1;
  low -= fromZero && low === 0 ? 0 : margin;
  high += margin;
  const step = roundBelow((2.5 * (high - low)) / most);
  const ticks = Array.from({ length: most + 1 }, (_, n) => (Math.ceil(low / step) + n) * step + 0).filter((tick) => tick <= high);
  const [factor, sign] = isShare ? [100, "%"] : high >= 1e6 ? [1e-6, " M"] : [1, ""];
  const text = (tick) => (factor * tick).toLocaleString("en", { maximumSignificantDigits: 8 }) + sign;
  return { ticks, text, share: (value) => (value - low) / (high - low) };
}

// The grid and the axes' texts, and where a value lies in them.
function frame(width, height, x, y, xTitle, yTitle, below = 0) {
  const left = 28 + Math.max(0, ...y.ticks.map((tick) => textWidth(y.text(tick))));
  const right = width - 18, top = 8, bottom = height - 38 - below;
  const xAt = (value) => left + x.share(value) * (right - left);
  const yAt = (value) => bottom - y.share(value) * (bottom - top);
  const title = (text, room, attributes) => svg("text", {
    "text-anchor": "middle", ...attributes, ...(textWidth(text) > room ? { textLength: room, lengthAdjust: "spacingAndGlyphs" } : {}),
  }, [text]);
  const parts = [
    ...x.ticks.flatMap((tick) => [
      svg("line", { class: "grid", x1: xAt(tick), x2: xAt(tick), y1: top, y2: bottom }),
      svg("text", { x: xAt(tick), y: bottom + 15, "text-anchor": "middle" }, [x.text(tick)]),
    ]),
    ...y.ticks.flatMap((tick) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: yAt(tick), y2: yAt(tick) }),
      svg("text", { x: left - 6, y: yAt(tick) + 4, "text-anchor": "end" }, [y.text(tick)]),
    ]),
    title(xTitle, right - left, { x: (left + right) / 2, y: height - 5 }),
    title(yTitle, height - 4, { transform: `translate(11 ${height / 2}) rotate(-90)` }),
  ];
  return { parts, xAt, yAt, left, right, top, bottom };
}

function drawFront(selected) {
  const [across, up] = ["across", "up"].map((id) => data.objectives[byId(id).value]);
  const width = byId("front").clientWidth || 480, height = 270;
  const x = axis(across.values, { isShare: across.isShare, most: width < 420 ? 5 : 6 });
  const { parts, xAt, yAt } = frame(width, height, x, axis(up.values, up), across.title, up.title);
  const radius = data.plans.length > 1000 ? 2 : data.plans.length > 100 ? 3.5 : 5.5;
  const at = (plan) => ({ cx: xAt(across.values[plan]), cy: yAt(up.values[plan]) });
  byId("front").setAttribute("viewBox", `0 0 ${width} ${height}`);
  show("front", [
    ...parts,
    ...data.plans.map((plan, index) => svg("circle", { ...at(index), r: radius, "data-plan": index }, [svg("title", {}, [plan.name])])),
    ...(data.chosen === null ? [] : [svg("circle", { ...at(data.chosen), r: 10, class: "chosen" })]),
    svg("circle", { ...at(selected), r: 7, class: "selected" }),
  ]);
}

function lineChart(chart, width, height) {
  const series = Object.values(chart.series);
  const x = axis([...chart.x, ...chart.x_marks]);
  const y = axis([...series.flat(), ...chart.y_marks], { fromZero: chart.kind === "area" });
  const plot = frame(width, height, x, y, chart.x_label, chart.y_label);
  const lines = series.flatMap((values, number) => {
    const points = values.flatMap((value, n) => Number.isFinite(value) ? [`${plot.xAt(chart.x[n])},${plot.yAt(value)}`] : []).join(" ");
    const colour = data.colours[number % data.colours.length];
    const floor = `${plot.xAt(chart.x.at(-1))},${plot.bottom} ${plot.xAt(chart.x[0])},${plot.bottom}`;
    return [
      ...(chart.kind === "area" ? [svg("polygon", { points: `${points} ${floor}`, fill: colour, opacity: 0.2 })] : []),
      svg("polyline", { points, fill: "none", stroke: colour, "stroke-width": 1.8 }),
    ];
  });
  return [
    ...plot.parts,
    ...lines,
    ...chart.x_marks.map((mark) => svg("line", { class: "mark", x1: plot.xAt(mark), x2: plot.xAt(mark), y1: plot.top, y2: plot.bottom })),
    ...chart.y_marks.map((mark) => svg("line", { class: "mark", x1: plot.left, x2: plot.right, y1: plot.yAt(mark), y2: plot.yAt(mark) })),
  ];
}

function barChart(chart, width, height) {
  const series = Object.values(chart.series), count = chart.x.length;
  const totals = chart.x.map((_, n) => series.reduce((sum, values) => sum + values[n], 0));
  const names = chart.x.map((name) => name.length > 18 ? `${name.slice(0, 17)}…` : name);
  const longest = Math.max(0, ...names.map((name) => textWidth(name))), room = (width - 80) / count;
  const isUpright = longest > room - 4, isNamed = room >= 9;
  const x = { ticks: [], share: (position) => position / count };
  const plot = frame(width, height, x, axis(totals, { fromZero: true }), chart.x_label, chart.y_label, isUpright && isNamed ? longest - 10 : 0);
  const bars = chart.x.flatMap((name, n) => {
    let floor = 0;
    const stack = series.map((values, number) => svg("rect", {
      x: plot.xAt(n + 0.1), width: plot.xAt(0.8) - plot.left, height: Math.max(0, plot.bottom - plot.yAt(values[n])),
      y: plot.yAt((floor += values[n])), fill: data.colours[number % data.colours.length],
    }, [svg("title", {}, [name])]));
    const place = isUpright
      ? { transform: `translate(${plot.xAt(n + 0.5) + 4} ${plot.bottom + 5}) rotate(-90)`, "text-anchor": "end" }
      : { x: plot.xAt(n + 0.5), y: plot.bottom + 15, "text-anchor": "middle" };
    return isNamed ? [...stack, svg("text", place, [names[n]])] : stack;
  });
  return [...plot.parts, ...bars];
}

function chartPanel(chart) {
  const width = Math.min(400, byId("charts").clientWidth || 400), height = chart.kind === "bar" ? 300 : 250;
  const names = Object.keys(chart.series);
  const key = names.map((name, n) => keyEntry(name, svg("rect", { x: -8, y: -3, width: 16, height: 6, fill: data.colours[n % data.colours.length] })));
  if (chart.x_marks.length || chart.y_marks.length) key.push(keyEntry("limit", svg("line", { class: "mark", x1: -10, x2: 10 })));
  const parts = (chart.kind === "bar" ? barChart : lineChart)(chart, width, height);
  return html("div", {}, [
    html("h3", {}, [chart.title]),
    svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": chart.title }, parts),
    html("div", { class: "key" }, key.slice(names.length > 1 ? 0 : 1)),
  ]);
}
