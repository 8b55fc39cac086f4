"use strict";
// The address after # holds the state, by names that outlive a rebuild: tab?entry=main&file=a.c&line=12.
// A place is [number of the file, line].
const data = JSON.parse(document.getElementById("data").textContent);
const SVG = "http://www.w3.org/2000/svg";
const byId = (id) => document.getElementById(id);
const percent = (share) => (100 * share).toFixed(1) + "%";
let entry = data.entries[0], state = new URLSearchParams();

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);
const number = (text, tag = "td") => html(tag, { class: "number" }, text);
const bar = (share) => html("td", { class: "bar" }, share ? html("div", { style: `width:${100 * share}%` }) : "");
const textOf = (place) => (data.files[place[0]].lines[place[1] - 1] || []).map((piece) => piece[1]).join("");
const lineAt = (place) => entry.lines[`${place[0]}:${place[1]}`];
const samePlace = (a, b) => String(a) === String(b);
const hasModifier = (event) => event.ctrlKey || event.metaKey || event.altKey;

// It keeps what the other tabs show.
function address(tab, changes = {}) {
  const next = new URLSearchParams(state);
  next.set("entry", entry.name);
  for (const [name, value] of Object.entries(changes)) {
    if (value) next.set(name, value);
    else next.delete(name);
  }
  return `#${tab}?${next}`;
}
const sourceAddress = (place, at) => address("source", { file: data.files[place[0]].short, line: place[1], at });
const go = (place) => { if (place) location.hash = sourceAddress(place); };
const placeLink = (place) =>
  place ? html("a", { href: sourceAddress(place) }, `${data.files[place[0]].short}:${place[1]}`) : "";

// Its number, or -1. A name may have more or fewer folders than the file has now.
function fileNamed(name) {
  const endsIn = (path, end) => `/${path}`.replaceAll("\\", "/").endsWith(`/${end}`.replaceAll("\\", "/"));
  const exact = data.files.findIndex((file) => file.short === name);
  return exact >= 0 ? exact : data.files.findIndex((file) => endsIn(file.name, name) || endsIn(name, file.short));
}

function table(titles, rows) {
  const heads = titles.map((title) => title.startsWith(">") ? number(title.slice(1), "th") : html("th", {}, title));
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows));
}

function row(...cells) {
  return html("tr", {}, cells.map((cell) => cell.tagName === "TD" ? cell : html("td", {}, cell)));
}
