"use strict";
// Everything from the data is set as text or as an attribute, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}
const html = (tag, attributes = {}, children = []) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, children = []) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function show(id, children) {
  byId(id).replaceChildren();
  fill(byId(id), {}, children);
}

// `left` has the columns of words; the others hold numbers.
function table({ header, rows, left }, rowAttributes = () => ({})) {
  const cells = (tag, texts) => texts.map((text, column) => html(tag, {
    ...(left.includes(column) ? { class: "words" } : {}),
    ...(tag === "td" && String(text).length > 36 ? { style: "min-width: 15em" } : {}),
    ...(tag === "th" ? { style: `min-width: ${Math.round(text.length / 2.6)}ch` } : {}), // three lines or so
  }, [String(text)]));
  return html("table", {}, [
    ...(header ? [html("thead", {}, [html("tr", {}, cells("th", header))])] : []),
    html("tbody", {}, rows.map((row, number) => html("tr", rowAttributes(number), cells("td", row)))),
  ]);
}

const tablePanel = (texts, rowAttributes) =>
  html("section", {}, [html("h2", {}, [texts.title]), html("div", { class: "scroll" }, [table(texts, rowAttributes)])]);
const keyEntry = (label, shape) => html("span", {}, [svg("svg", { viewBox: "-12 -12 24 24" }, [shape]), label]);

const pen = document.createElement("canvas").getContext("2d");
function textWidth(text, font = "11.5px") {
  pen.font = `${font} system-ui, sans-serif`;
  return pen.measureText(text).width;
}

// The largest of 1, 2, 5, 10, 20 and so on that is no more than a value.
function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((multiple) => multiple * power <= value) ?? 1);
}
