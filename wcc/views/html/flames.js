// The flame graph. The address names the bars that lead to the one that is zoomed in.
let firstClicked = null;

function describeFlame(node) {
  byId("flame-facts").replaceChildren(html("b", {}, `${node.name}: `), `${node.detail} `, placeLink(node.place));
}

function flameKey(event, node) {
  const frame = event.target.parentElement;
  const neighbours = {
    ArrowUp: frame.parentElement.closest(".frame"), ArrowDown: frame.querySelector(".frame"),
    ArrowLeft: frame.previousElementSibling, ArrowRight: frame.nextElementSibling,
  };
  if (hasModifier(event)) return;
  if (event.key === "s") go(node.place);
  else if (event.key in neighbours) neighbours[event.key]?.firstChild.focus();
  else return;
  event.preventDefault();
}

function showFlames() {
  const zoomed = [entry.flame], hadFocus = byId("flames").contains(document.activeElement);
  for (const name of (state.get("zoom") || "").split("\n")) {
    const next = zoomed.at(-1).children.find((child) => child.name === name);
    if (!next) break;
    zoomed.push(next);
  }
  const frame = (node, width, names) => {
    const depth = names.length, isAbove = node === zoomed[depth] && depth < zoomed.length - 1;
    const hue = 8 + ([...node.name].reduce((sum, letter) => sum + letter.charCodeAt(0), depth * 17) % 40);
    const click = (event) => {
      if (event.detail > 1) return;
      firstClicked = node;
      location.hash = address("flame", { zoom: names.join("\n") });
    };
    const button = html("button", {
      title: `${node.name}: ${node.detail}`, style: `background:hsl(${hue} ${isAbove ? 25 : 90}% 68%)`,
      tabindex: node === zoomed.at(-1) ? 0 : -1, click, focus: () => describeFlame(node), keydown: (event) => flameKey(event, node),
    }, `${node.name} ${percent(node.share)}`);
    const children = (isAbove ? [zoomed[depth + 1]] : node.children)
      .map((child) => frame(child, isAbove ? 1 : child.share / node.share, [...names, child.name]));
    return html("div", { class: "frame", style: `width:${100 * width}%` }, button, html("div", {}, children));
  };
  byId("flames").replaceChildren(frame(entry.flame, 1, []));
  describeFlame(zoomed.at(-1));
  if (hadFocus) byId("flames").querySelector('[tabindex="0"]').focus();
}

// The first click has zoomed, so another bar or none lies under the second.
byId("flames").addEventListener("mousedown", (event) => { if (event.detail === 1) firstClicked = null; });
byId("flames").addEventListener("dblclick", () => go(firstClicked?.place));
