// The header, and the choice of a tab.
const TABS = {
  overview: ["Overview", showOverview], source: ["Source", showSource],
  flame: ["Flame graph", showFlames], graph: ["Control flow", showGraph],
};
const SCROLLED = ["overview", "listing", "assembly", "flame", "chart"];
// By frame and what it showed, so that the tabs and Back return to the same spot.
const scrolls = new Map();
let tab = "overview";

function scrollKey(id) {
  const content = { listing: listed, assembly: assembled, chart: drawn?.name }[id];
  return [id, innerWidth, entry.name, content, ["listing", "assembly"].includes(id) ? [here, chosenRow] : ""].join();
}

function show() {
  const visible = () => SCROLLED.filter((id) => byId(id).offsetParent);
  for (const id of visible()) scrolls.set(scrollKey(id), [byId(id).scrollLeft, byId(id).scrollTop]);
  const [name, query] = location.hash.slice(1).split("?"), before = [tab, listed, assembled].join();
  tab = Object.hasOwn(TABS, name) ? name : "overview";
  state = new URLSearchParams(query);
  entry = data.entries.find((each) => each.name === state.get("entry")) || data.entries[0];
  byId("entry").value = entry.name;
  byId("bound").textContent = `WCET ${entry.wcet} cycles (${entry.time})${entry.void ? " is VOID" : ""}`;
  byId("bound").classList.toggle("void", entry.void);
  byId("errors").replaceChildren(...data.errors.map((text) => html("li", {}, text)));
  byId("errors").hidden = !data.errors.length;
  document.title = `${entry.name}: ${entry.wcet} cycles`;
  for (const [each, link] of Object.entries(tabLinks)) {
    link.href = address(each);
    link.ariaCurrent = each === tab ? "page" : null;
    byId(each).hidden = each !== tab;
  }
  TABS[tab][1]();
  if (before === [tab, listed, assembled].join() && tab !== "graph") return;
  for (const id of visible()) if (scrolls.has(scrollKey(id))) byId(id).scrollTo(...scrolls.get(scrollKey(id)));
}

const tabLinks = Object.fromEntries(Object.entries(TABS).map(([each, [title]]) => [each, html("a", {}, title)]));
byId("tabs").append(...Object.values(tabLinks));
byId("entry").append(...data.entries.map((each) => html("option", { value: each.name }, each.name)));
byId("entry").onchange = (event) => { location.hash = `#${tab}?${new URLSearchParams({ entry: event.target.value })}`; };
window.onhashchange = show;
show();
