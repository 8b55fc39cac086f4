// The source tab: a file, and beside it the assembly of one function.
const GUTTER_CLASSES = ["wide", "", "wide", "wide", "wide"];
let here = null, chosenRow = -1, listed = "", assembled = "", heatRank = -1;

function gutter(line, compares) {
  if (compares) return line?.compare || ["", "", ""];
  if (!line?.cycles) return ["", "", "", "", ""];
  const unlessZero = (text) => text === "0" ? "" : text;
  const critical = line.criticality === null ? "" : Math.floor(100 * line.criticality) + "%";
  return [unlessZero(line.cycles), line.share ? percent(line.share) : "", line.count, critical, unlessZero(line.misses)];
}

function listFile(file, compares) {
  const titles = compares ? ["Before", "After", "Change"] : ["Cycles", "Share", "Count", "Critical", "Misses"];
  const classes = compares ? ["wide", "wide", ""] : GUTTER_CLASSES;
  const cells = (texts, tag) => texts.map((text, column) => html(tag, { class: `number ${classes[column]}` }, text));
  const rows = data.files[file].lines.map((pieces, index) => {
    const place = [file, index + 1], line = lineAt(place);
    const code = pieces.map(([kind, text]) => kind ? html("span", { class: "t-" + kind }, text) : text);
    const notes = (line?.notes || []).map((note) => html("span", { class: "note" }, note));
    return html("tr", { click: () => location.replace(sourceAddress(place)), dblclick: () => go(line?.callees[0]?.[1]) },
      cells(gutter(line, compares), "td"), bar((line?.heat || 0) / 8),
      html("td", {}, line?.cycles ? line.onPath ? "●" : "○" : ""),
      html("td", { class: "number faint" }, String(index + 1)), html("td", { class: "code" }, code, notes));
  });
  const heading = html("tr", {}, cells(titles, "th"), html("th", { class: "bar" }), html("th"), number("Line", "th"), html("th"));
  byId("listing").replaceChildren(html("table", {}, html("thead", {}, heading), html("tbody", {}, rows)));
}

// Scrolls only if it is out of sight.
function choose(frame, chosen) {
  frame.querySelector(".chosen")?.classList.remove("chosen");
  if (!chosen) return;
  chosen.classList.add("chosen");
  const top = chosen.offsetTop - frame.scrollTop;
  if (top < 24 || top > frame.clientHeight - 40) frame.scrollTop = chosen.offsetTop - frame.clientHeight / 2;
}

// Of the instruction in that row of the code, or of the first below it.
function rowAddress(index) {
  while (entry.code[index][0] !== "instruction" && entry.code[index + 1]) index++;
  return sourceAddress(entry.code[index][3] || here, entry.code[index][1]);
}

function assemblyRow(index) {
  const [kind, at, text, place, cycles, stalls, target] = entry.code[index];
  if (kind !== "instruction") return html("tr", { class: kind }, html("th", { colspan: 4 }, text));
  const follow = (event) => { event.preventDefault(); event.stopPropagation(); location.hash = rowAddress(target); };
  const instruction = target === null ? text : html("a", { href: rowAddress(target), click: follow }, text);
  const line = place ? `${data.files[place[0]].short}:${place[1]}` : "";
  return html("tr", { click: () => location.replace(rowAddress(index)) }, html("td", { class: "faint wide" }, at), number(cycles),
    html("td", { class: "number faint", title: line }, place ? String(place[1]) : ""),
    html("td", { class: "code" }, instruction, stalls ? html("span", { class: "note" }, stalls) : ""));
}

function showAssembly() {
  const line = lineAt(here), pieces = line?.pieces || [], frame = byId("assembly");
  const isHere = ([kind, , , place]) => kind === "instruction" && samePlace(place, here);
  chosenRow = entry.code.findIndex((each) => each[1] === state.get("at") && isHere(each));
  if (chosenRow < 0) chosenRow = pieces[0] ?? -1;
  const facts = pieces.length ? `${line.cycles} cycles of its own, count ${line.count}` : "no instruction is credited to it";
  const links = (line?.callees || []).map(([name, place]) => place ? html("a", { href: sourceAddress(place) }, "Go to " + name) : "");
  if (pieces.length > 1) {
    const next = (pieces.indexOf(chosenRow) + 1) % pieces.length;
    links.push(html("a", { id: "piece", href: rowAddress(pieces[next]) }, `Show piece ${next + 1} of ${pieces.length}`));
  }
  byId("facts").replaceChildren(html("span", {}, html("b", {}, `Line ${here[1]}: `), facts), ...links);
  frame.hidden = chosenRow < 0;
  if (frame.hidden) return;
  let first = chosenRow, end = chosenRow;
  while (entry.code[first][0] !== "function") first--;
  while (entry.code[end] && entry.code[end][0] !== "function") end++;
  if (assembled !== [entry.name, first].join()) {
    const heading = html("tr", {}, html("th", { class: "wide" }, "Address"), number("Cycles", "th"), number("Line", "th"),
      html("th", {}, "Instruction and its stalls"));
    const rows = Array.from({ length: end - first }, (_, offset) => assemblyRow(first + offset));
    frame.replaceChildren(html("table", {}, html("thead", {}, heading), html("tbody", {}, rows)));
    assembled = [entry.name, first].join();
  }
  const rows = frame.querySelector("tbody").children;
  [...rows].forEach((each, offset) => each.classList.toggle("marked", isHere(entry.code[first + offset])));
  choose(frame, rows[chosenRow - first]);
}

function showSource() {
  const file = state.has("file") ? fileNamed(state.get("file")) : -1;
  const first = entry.hottest.find((place) => !data.files[place[0]].library) || entry.hottest[0];
  here = file >= 0 ? [file, Number(state.get("line")) || 1] : first;
  const shares = new Map(entry.files);
  const others = [...data.files.keys()].filter((each) => !shares.has(each) && (each === here[0] || !data.files[each].library));
  byId("file").replaceChildren(...[...shares.keys(), ...others].map((each) => html("option", { value: each },
    `${data.files[each].name} (${shares.has(each) ? percent(shares.get(each)) : "not reached"})`)));
  byId("file").value = here[0];
  byId("compare-label").hidden = !entry.compares;
  byId("machine").hidden = !byId("shows-assembly").checked;
  const compares = entry.compares && byId("compare").checked, wanted = [entry.name, here[0], compares].join();
  if (listed !== wanted) listFile(here[0], compares);
  listed = wanted;
  choose(byId("listing"), document.querySelector("#listing tbody").children[here[1] - 1]);
  showAssembly();
}

function nextHottest() {
  heatRank = samePlace(entry.hottest[heatRank], here) ? (heatRank + 1) % entry.hottest.length : 0;
  go(entry.hottest[heatRank]);
}

// A line number, a file and a line, or else the next line with that text.
function find(text) {
  const [, name, line] = text.trim().match(/^(?:(.+):)?(\d+)$/) || [];
  const file = name ? fileNamed(name) : here[0];
  if (data.files[file]?.lines[line - 1]) return [file, Number(line)];
  const found = data.files.flatMap((each, position) => each.lines.map((_, index) => [position, index + 1]))
    .filter((place) => textOf(place).toLowerCase().includes(text.toLowerCase()));
  return found.find((place) => place[0] > here[0] || (place[0] === here[0] && place[1] > here[1])) || found[0];
}

function stepAssembly(step) {
  let index = chosenRow + step;
  while (entry.code[index] && entry.code[index][0] !== "instruction") index += step;
  if (entry.code[index]) location.replace(rowAddress(index));
}

byId("file").onchange = (event) => go(entry.hottest.find((place) => place[0] === +event.target.value) || [+event.target.value, 1]);
byId("hottest").onclick = nextHottest;
byId("compare").onchange = byId("shows-assembly").onchange = showSource;
byId("search").oninput = (event) => event.target.setCustomValidity("");
byId("search").onkeydown = ({ key, target }) => {
  if (key !== "Enter" || !target.value) return;
  const place = find(target.value);
  target.setCustomValidity(place ? "" : "Not found");
  target.reportValidity();
  go(place);
};
document.addEventListener("keydown", (event) => {
  if (byId("source").hidden || event.target.matches("input, select") || hasModifier(event)) return;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key], inAssembly = byId("assembly").contains(event.target);
  const follows = event.key === "Enter" && !event.target.matches("a, button");
  if (step && inAssembly) stepAssembly(step);
  else if (step && data.files[here[0]].lines[here[1] + step - 1]) location.replace(sourceAddress([here[0], here[1] + step]));
  else if (follows && inAssembly) byId("assembly").querySelector(".chosen a")?.click();
  else if (follows) go(lineAt(here)?.callees[0]?.[1]);
  else if (event.key === "h") nextHottest();
  else if (event.key === "p") byId("piece")?.click();
  else if (event.key === "/") byId("search").focus();
  else return;
  event.preventDefault();
});
