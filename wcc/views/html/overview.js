// The overview tab.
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
  byId("overview").replaceChildren(...taskSet(), ...parts);
}
