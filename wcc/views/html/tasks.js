// The task set, at the top of the overview.
function taskSet() {
  if (!data.tasks) return [];
  const [heading, ...rows] = data.tasks.rows;
  const stretch = (kind, [start, end]) =>
    html("div", { class: kind, style: `left:${100 * start}%;width:${100 * (end - start)}%` });
  const lane = ([name, pending, running, deadline]) =>
    html("tr", {}, html("th", {}, name), html("td", { class: "lane" },
      pending.map((each) => stretch("pending", each)), running.map((each) => stretch("running", each)),
      deadline === null ? [] : stretch("deadline", [deadline, deadline])));
  return [
    html("h2", {}, "Tasks"),
    table(heading.map((title, column) => column ? `>${title}` : title),
      rows.map(([name, ...figures]) => row(name, ...figures.map((each) => number(each))))),
    ...data.tasks.stacks.map((line) => html("p", { class: "faint" }, line)),
    ...data.tasks.timelines.flatMap(([title, lanes]) => [
      html("h2", {}, title),
      html("table", { class: "timeline" }, lanes.map(lane)),
      html("p", { class: "faint" }, "Thick: running. Thin: released and waiting. A red line is a missed deadline."),
    ]),
  ];
}
