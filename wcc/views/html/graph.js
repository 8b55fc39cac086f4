// A function's control-flow graph. A node is [name, row, column, cycles, count, place].
const BLOCK = { width: 250, height: 44 }, STEP = { x: 280, y: 92 }, LANE = 14, LETTER = 7.3;
const ZOOM = { step: 1.25, least: 0.02, most: 3 };
const middleOf = (node) => node[2] * STEP.x, topOf = (node) => node[1] * STEP.y;
let drawn = null, zoom = 1;

// Edges cross only the gaps between rows. Long ones take a lane beside the rows: back edges on the left.
function routes(graph) {
  const reach = [], gap = STEP.y - BLOCK.height;
  for (const node of graph.nodes) reach[node[1]] = Math.max(reach[node[1]] || 0, Math.abs(middleOf(node)) + BLOCK.width / 2);
  const used = { "-1": [...reach], 1: [...reach] };
  const edges = graph.edges.map(([source, target, count]) => [graph.nodes[source], graph.nodes[target], count]);
  edges.sort((a, b) => Math.abs(a[0][1] - a[1][1]) - Math.abs(b[0][1] - b[1][1]));
  const found = edges.map(([from, to, count], index) => {
    const bottom = topOf(from) + BLOCK.height, label = count === "0" ? "" : count;
    if (to[1] - from[1] === 1) {
      const lean = Math.sign(to[2] - from[2]) * 40, [start, end] = [middleOf(from) + lean, middleOf(to) - lean];
      const path = `M${start},${bottom} C${start},${bottom + gap / 2} ${end},${bottom + gap / 3} ${end},${topOf(to)}`;
      return { path, label, x: (start + end) / 2 + 8, y: bottom + gap / 2 + 3 };
    }
    const side = to[1] > from[1] ? 1 : -1, rows = side > 0 ? [from[1], to[1]] : [to[1], from[1] + 1];
    const lane = used[side].slice(...rows).reduce((most, each) => Math.max(most, each), 0) + LANE;
    used[side].fill(lane + LETTER * label.length, ...rows);
    const [start, end] = [from, to].map((node) => middleOf(node) + side * 90);
    const [leave, arrive] = [bottom + 8 + 4 * (index % 3), topOf(to) - 14 - 4 * (index % 3)];
    const path = `M${start},${bottom} V${leave} H${side * lane} V${arrive} H${end} V${topOf(to)}`;
    return { path, label, x: side * (lane + 4) - (side < 0) * LETTER * label.length, y: (leave + arrive) / 2 };
  });
  const [left, right] = [used[-1], used[1]].map((each) => each.reduce((most, x) => Math.max(most, x), 0) + LANE);
  return { edges: found, box: [-left, -gap, left + right, reach.length * STEP.y + gap] };
}

function blockKey(event, graph, index) {
  const { nodes, edges } = graph, [, row, column] = nodes[index];
  const beside = (side) => nodes.findIndex((node) => node[1] === row && node[2] === column + side);
  const neighbours = {
    ArrowDown: edges.find(([from, to]) => from === index && nodes[to][1] > row)?.[1] ?? nodes.findIndex((node) => node[1] === row + 1),
    ArrowUp: edges.find(([from, to]) => to === index && nodes[from][1] < row)?.[0],
    ArrowLeft: beside(-1), ArrowRight: beside(1),
  };
  if (hasModifier(event)) return;
  if (event.key === "Enter") go(nodes[index][5]);
  else if (event.key in neighbours) byId("chart").querySelectorAll(".block")[neighbours[event.key]]?.focus();
  else return;
  event.preventDefault();
}

function block(graph, node, index) {
  const [name, , , cycles, count, place] = node, left = middleOf(node) - BLOCK.width / 2, top = topOf(node);
  const text = place ? `${place[1]}: ${textOf(place).trim()}` : "";
  const attributes = { class: "block", role: "link", tabindex: index ? -1 : 0, click: () => go(place),
    keydown: (event) => blockKey(event, graph, index) };
  return svg("g", attributes, svg("title", {}, `Block ${name}\n${text}`),
    svg("rect", { x: left, y: top, ...BLOCK, rx: 5, class: count === "0" ? "" : "taken" }),
    svg("text", { x: left + 8, y: top + 18 }, text.length > 32 ? text.slice(0, 31) + "…" : text),
    svg("text", { x: left + 8, y: top + 35, class: "faint" }, `${cycles} cycles, ${count}×`));
}

// What is in the middle stays there.
function setZoom(wanted) {
  const chart = byId("chart"), picture = chart.firstChild, { width, height } = picture.viewBox.baseVal;
  const middle = [(chart.scrollLeft + chart.clientWidth / 2) / chart.scrollWidth, (chart.scrollTop + chart.clientHeight / 2) / chart.scrollHeight];
  zoom = Math.min(Math.max(wanted, ZOOM.least), ZOOM.most);
  fill(picture, { width: width * zoom, height: height * zoom }, []);
  chart.scrollTo(middle[0] * chart.scrollWidth - chart.clientWidth / 2, middle[1] * chart.scrollHeight - chart.clientHeight / 2);
}

function fitGraph() {
  const chart = byId("chart"), { width, height } = chart.firstChild.viewBox.baseVal;
  setZoom(Math.min(1, chart.clientWidth / width, (chart.clientHeight - 1) / height));
}

function showGraph() {
  const graph = entry.graphs.find((each) => each.name === state.get("function")) || entry.graphs[0], chart = byId("chart");
  byId("function").replaceChildren(...entry.graphs.map((each) =>
    html("option", { value: each.name }, `${each.name} (${percent(each.share)})`)));
  byId("function").value = graph.name;
  if (graph === drawn) return;
  drawn = graph;
  const { edges, box } = routes(graph);
  const arrow = svg("marker", { id: "arrow", viewBox: "0 0 10 10", refX: 9, refY: 5, markerWidth: 9, markerHeight: 9,
    markerUnits: "userSpaceOnUse", orient: "auto" }, svg("path", { d: "M0,0 L10,5 L0,10 z", class: "faint" }));
  chart.replaceChildren(svg("svg", { viewBox: box.join(" ") }, arrow,
    edges.map(({ path, label }) => svg("path", { d: path, class: label ? "edge taken" : "edge", "marker-end": "url(#arrow)" })),
    graph.nodes.map((node, index) => block(graph, node, index)),
    edges.filter(({ label }) => label).map(({ label, x, y }) => svg("text", { x, y, class: "count" }, label))));
  setZoom(1);
  chart.scrollTo(-box[0] - chart.clientWidth / 2, 0);
}

byId("function").onchange = (event) => { location.hash = address("graph", { function: event.target.value }); };
byId("zoom-in").onclick = () => setZoom(zoom * ZOOM.step);
byId("zoom-out").onclick = () => setZoom(zoom / ZOOM.step);
byId("zoom-fit").onclick = fitGraph;
byId("chart").addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  setZoom(zoom * ZOOM.step ** Math.max(-1, Math.min(1, -event.deltaY / 50)));
}, { passive: false });
document.addEventListener("keydown", (event) => {
  if (byId("graph").hidden || event.target.matches("select") || hasModifier(event)) return;
  byId({ "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "zoom-fit" }[event.key])?.click();
});
