"use strict";
// The address after # holds the state: tab/entry/file/line, or graph/entry/function.
const data = JSON.parse(document.getElementById("data").textContent);
const TABS = { overview: "Overview", source: "Source", flame: "Flame graph", graph: "Control flow" };
const SVG = "http://www.w3.org/2000/svg";
const MOST_BLOCKS = 60;
const byId = (id) => document.getElementById(id);
const percent = (share) => (100 * share).toFixed(1) + "%";
let entryIndex = 0, entry = data.entries[0], here = null, listed = "", heatRank = -1;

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
const address = (place) => `#source/${entryIndex}/${place[0]}/${place[1]}`;
const go = (place) => { if (place) location.hash = address(place); };
const placeLink = (place) => place ? html("a", { href: address(place) }, `${data.files[place[0]].short}:${place[1]}`) : "";
const textOf = (place) => (data.files[place[0]].lines[place[1] - 1] || []).map((piece) => piece[1]).join("");
const lineAt = (place) => entry.lines[`${place[0]}:${place[1]}`];

function table(titles, rows) {
  const heads = titles.map((title) => title.startsWith(">") ? number(title.slice(1), "th") : html("th", {}, title));
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows));
}

function row(...cells) {
  return html("tr", {}, cells.map((cell) => cell.tagName === "TD" ? cell : html("td", {}, cell)));
}

function showOverview() {
  const facts = entry.facts.filter(([label]) => label !== "causes");
  facts.push(["code", `${data.codeBytes} bytes`], ["board", data.board]);
  const causes = [...entry.causes].sort((a, b) => b[1] - a[1]);
  const parts = [
    html("h2", {}, "The bound"),
    table([], facts.map(([label, text]) => html("tr", {}, html("th", {}, label), html("td", {}, text)))),
    html("h2", {}, "Cycles by cause"),
    table([], causes.map(([name, share]) => row(number(percent(share)), bar(share), name))),
    html("h2", {}, "Hottest lines"),
    table([">Share", "", ">Cycles", ">Count", "Where", ""], entry.hottest.slice(0, 8).map((place) => {
      const line = lineAt(place);
      return row(number(percent(line.share)), bar(line.share), number(line.cycles), number(line.count),
        placeLink(place), html("code", {}, textOf(place).trim().slice(0, 90)));
    })),
    html("h2", {}, "Functions and loops"),
    table([">Share", "", ">Own", ">In calls", "Function or loop", "Where"],
      entry.hotspots.map(([label, share, own, callees, place]) =>
        row(number(percent(share)), bar(share), number(own), number(callees === "0" ? "" : callees), label,
          placeLink(place)))),
  ];
  if (entry.changes.length) {
    parts.splice(6, 0, html("h2", {}, "What lowered the bound"),
      table([">Cycles saved", ">Bytes", "Optimisation", "Where", "What"],
        entry.changes.map(([name, what, saved, bytes, place]) =>
          row(number(saved), number(bytes), name, placeLink(place), what))));
  }
  byId("overview").replaceChildren(...parts);
}

function gutter(line, compares) {
  if (compares) return (line?.compare || ["", "", ""]).map((text) => number(text));
  if (!line?.cycles) return ["", "", "", "", ""].map((text) => number(text));
  const unlessZero = (text) => text === "0" ? "" : text;
  const critical = line.criticality === null ? "" : Math.floor(100 * line.criticality) + "%";
  return [unlessZero(line.cycles), line.share ? percent(line.share) : "", line.count, critical,
    unlessZero(line.misses)].map((text) => number(text));
}

function listFile(file, compares) {
  const titles = compares ? [">Before", ">After", ">Change"] : [">Cycles", ">Share", ">Count", ">Critical", ">Misses"];
  const rows = data.files[file].lines.map((pieces, index) => {
    const place = [file, index + 1], line = lineAt(place);
    const code = pieces.map(([kind, text]) => kind ? html("span", { class: "t-" + kind }, text) : text);
    const notes = (line?.notes || []).map((note) => html("span", { class: "note" }, note));
    return html("tr", { click: () => location.replace(address(place)), dblclick: () => go(line?.callees[0]?.[1]) },
      gutter(line, compares), bar((line?.heat || 0) / 8), html("td", {}, line?.cycles ? line.onPath ? "●" : "○" : ""),
      html("td", { class: "number faint" }, String(index + 1)), html("td", { class: "code" }, code, notes));
  });
  byId("listing").replaceChildren(table([...titles, "", "", ">Line", ""], rows));
}

function showAssembly() {
  const line = lineAt(here), blocks = line?.blocks || [];
  const isHere = (place) => place && place[0] === here[0] && place[1] === here[1];
  const parts = [html("p", {}, html("b", {}, `Line ${here[1]}: `),
    blocks.length ? `${line.cycles} cycles of its own` : "no instruction is credited to it")];
  for (const note of line?.notes || []) parts.push(html("p", {}, note));
  for (const [name, place] of line?.callees || []) parts.push(html("p", {}, html("a", { href: address(place) }, "Go to " + name)));
  for (const index of blocks.slice(0, MOST_BLOCKS)) {
    const [heading, instructions] = entry.blocks[index];
    const rows = instructions.filter((each) => isHere(each[3])).map(([at, cycles, text]) =>
      row(html("td", { class: "faint" }, at), number(cycles === "0" ? "" : cycles), text));
    parts.push(html("h3", {}, heading), table([], rows));
  }
  if (blocks.length > MOST_BLOCKS) parts.push(html("p", {}, `and ${blocks.length - MOST_BLOCKS} cheaper blocks`));
  byId("machine").replaceChildren(...parts);
}

function showSource(file, lineNumber) {
  const first = entry.hottest.find((place) => !data.files[place[0]].library) || entry.hottest[0];
  here = data.files[file] ? [file, lineNumber] : first;
  const files = entry.files.some(([each]) => each === here[0]) ? entry.files : [...entry.files, [here[0], 0]];
  byId("file").replaceChildren(...files.map(([each, share]) =>
    html("option", { value: each }, `${data.files[each].name} (${percent(share)})`)));
  byId("file").value = here[0];
  byId("compare-label").hidden = !entry.compares;
  const compares = entry.compares && byId("compare").checked, wanted = [entryIndex, here[0], compares].join();
  if (listed !== wanted) listFile(here[0], compares);
  listed = wanted;
  document.querySelector(".chosen")?.classList.remove("chosen");
  const chosen = document.querySelector("#listing tbody").children[here[1] - 1], frame = byId("listing");
  if (chosen) {
    chosen.classList.add("chosen");
    const top = chosen.offsetTop - frame.scrollTop;
    if (top < 24 || top > frame.clientHeight - 40) frame.scrollTop = chosen.offsetTop - frame.clientHeight / 2;
  }
  showAssembly();
}

function nextHottest() {
  heatRank = String(entry.hottest[heatRank]) === String(here) ? (heatRank + 1) % entry.hottest.length : 0;
  go(entry.hottest[heatRank]);
}

function search(text) {
  const files = [...new Set([here[0], ...entry.files.map(([file]) => file)])].sort((a, b) => a - b);
  const found = files.flatMap((file) => data.files[file].lines.map((_, index) => [file, index + 1]))
    .filter((place) => textOf(place).toLowerCase().includes(text.toLowerCase()));
  byId("search").setCustomValidity(found.length ? "" : "Not found");
  byId("search").reportValidity();
  go(found.find((place) => place[0] > here[0] || (place[0] === here[0] && place[1] > here[1])) || found[0]);
}

function showFlames(root = entry.flame) {
  const frame = (node, parentShare, depth) => {
    const hue = 8 + ([...node.name].reduce((sum, letter) => sum + letter.charCodeAt(0), depth * 17) % 40);
    const button = html("button", {
      title: `${node.name}: ${node.detail}`, style: `background:hsl(${hue} 90% 68%)`,
      click: () => { if (node.children.length) showFlames(node === root ? entry.flame : node); },
      dblclick: () => go(node.place),
    }, `${node.name} ${percent(node.share)}`);
    return html("div", { class: "frame", style: `width:${100 * node.share / parentShare}%` }, button,
      html("div", {}, node.children.map((child) => frame(child, node.share, depth + 1))));
  };
  byId("flames").replaceChildren(frame(root, root.share, 0));
}

function showGraph(index) {
  const WIDTH = 250, HEIGHT = 44, STEP_X = 280, STEP_Y = 82, MARGIN = 130;
  const graph = entry.graphs[index] || entry.graphs[0];
  byId("function").replaceChildren(...entry.graphs.map((each, position) =>
    html("option", { value: position }, `${each.name} (${percent(each.share)})`)));
  byId("function").value = entry.graphs.indexOf(graph);
  const reach = graph.nodes.reduce((most, node) => Math.max(most, Math.abs(node[2])), 0) * STEP_X + WIDTH / 2 + MARGIN;
  const x = (node) => reach + node[2] * STEP_X, y = (node) => 16 + node[1] * STEP_Y;
  const shapes = [], labels = [];
  for (const [source, target, count] of graph.edges) {
    const from = graph.nodes[source], to = graph.nodes[target], rows = to[1] - from[1];
    let path, labelX, labelY;
    if (rows === 1) {
      const lean = Math.sign(to[2] - from[2]) * 40, middle = y(to) - (STEP_Y - HEIGHT) / 2;
      path = `M${x(from) + lean},${y(from) + HEIGHT} C${x(from) + lean},${middle} ${x(to) - lean},${middle - 8} ${x(to) - lean},${y(to)}`;
      [labelX, labelY] = [(x(from) + x(to)) / 2 + 8, middle + 3];
    } else {
      // Back edges go round on the left, and long forward edges on the right.
      const side = rows > 0 ? 1 : -1, [start, end] = [x(from) + side * WIDTH / 2, x(to) + side * WIDTH / 2];
      const between = graph.nodes.filter((node) => node[1] >= Math.min(from[1], to[1]) && node[1] <= Math.max(from[1], to[1]));
      const lane = side * (between.reduce((most, node) => Math.max(most, side * x(node)), -Infinity)
        + WIDTH / 2 + Math.min(MARGIN - 40, 16 + 7 * Math.abs(rows)));
      const [leave, arrive] = [y(from) + HEIGHT - 10, y(to) + 10];
      path = `M${start},${leave} H${lane} V${arrive} H${end}`;
      [labelX, labelY] = [lane + (side > 0 ? 4 : -4 - 7.3 * count.length), (leave + arrive) / 2];
    }
    shapes.push(svg("path", { d: path, class: count === "0" ? "edge" : "edge taken", "marker-end": "url(#arrow)" }));
    if (count !== "0") labels.push(svg("text", { x: labelX, y: labelY, class: "count" }, count));
  }
  for (const node of graph.nodes) {
    const [name, , , cycles, count, place] = node, left = x(node) - WIDTH / 2;
    const text = place ? `${place[1]}: ${textOf(place).trim()}` : "";
    shapes.push(svg("g", { click: () => go(place) }, svg("title", {}, `Block ${name}\n${text}`),
      svg("rect", { x: left, y: y(node), width: WIDTH, height: HEIGHT, rx: 5, class: count === "0" ? "" : "taken" }),
      svg("text", { x: left + 8, y: y(node) + 18 }, text.length > 32 ? text.slice(0, 31) + "…" : text),
      svg("text", { x: left + 8, y: y(node) + 35, class: "faint" }, `${cycles} cycles, ${count}×`)));
  }
  const arrow = svg("marker", { id: "arrow", viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 9, markerHeight: 9,
    markerUnits: "userSpaceOnUse", orient: "auto" }, svg("path", { d: "M0,0 L10,5 L0,10 z", class: "faint" }));
  const height = graph.nodes.reduce((most, node) => Math.max(most, y(node)), 0) + HEIGHT + 24;
  byId("chart").replaceChildren(svg("svg", { width: 2 * reach, height }, arrow, shapes, labels));
  byId("chart").scrollTo(reach - byId("chart").clientWidth / 2, 0);
}

function show() {
  const [name, ...numbers] = location.hash.slice(1).split("/"), [index, first, second] = numbers.map(Number);
  const tab = Object.hasOwn(TABS, name) ? name : "overview";
  entryIndex = data.entries[index] ? index : 0;
  entry = data.entries[entryIndex];
  byId("entry").value = entryIndex;
  byId("bound").textContent = `WCET ${entry.wcet} cycles (${entry.time})${entry.void ? " is VOID" : ""}`;
  byId("bound").classList.toggle("void", entry.void);
  byId("errors").replaceChildren(...data.errors.map((text) => html("li", {}, text)));
  byId("errors").hidden = !data.errors.length;
  document.title = `${entry.name}: ${entry.wcet} cycles`;
  byId("tabs").replaceChildren(...Object.entries(TABS).map(([each, title]) =>
    html("a", { href: `#${each}/${entryIndex}`, ...(each === tab && { "aria-current": "page" }) }, title)));
  for (const each of Object.keys(TABS)) byId(each).hidden = each !== tab;
  if (tab === "overview") showOverview();
  else if (tab === "source") showSource(first, second);
  else if (tab === "flame") showFlames();
  else showGraph(first);
}

byId("entry").append(...data.entries.map((each, index) => html("option", { value: index }, each.name)));
byId("entry").onchange = (event) => { location.hash = `${location.hash.split("/")[0] || "#overview"}/${event.target.value}`; };
byId("file").onchange = (event) => go(entry.hottest.find((place) => place[0] === +event.target.value) || [+event.target.value, 1]);
byId("function").onchange = (event) => { location.hash = `#graph/${entryIndex}/${event.target.value}`; };
byId("hottest").onclick = nextHottest;
byId("compare").onchange = show;
byId("search").onkeydown = (event) => { if (event.key === "Enter" && event.target.value) search(event.target.value); };
document.onkeydown = (event) => {
  if (byId("source").hidden || event.target.matches("input, select") || event.ctrlKey || event.metaKey) return;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && data.files[here[0]].lines[here[1] + step - 1]) location.replace(address([here[0], here[1] + step]));
  else if (event.key === "h") nextHottest();
  else return;
  event.preventDefault();
};
window.onhashchange = show;
show();
