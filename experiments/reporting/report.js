"use strict";
const byId = (id) => document.getElementById(id);
const charts = JSON.parse(byId("charts").textContent);
const config = { responsive: true, displaylogo: false };

function drawFront() {
  const { data, layout, labels } = charts.front;
  // With one objective, the last column, which numbers the rows, goes across.
  const x = labels.length === 2 ? 1 : byId("x-objective").selectedIndex;
  const y = byId("y-objective").selectedIndex;
  const view = structuredClone(layout);
  view.xaxis.title.text = labels[x];
  view.yaxis.title.text = labels[y];
  const traces = data.map(({ columns, ...trace }) => ({ ...trace, x: columns[x], y: columns[y] }));
  Plotly.react("front", traces, view, config);
}

function filterTable() {
  const dimensions = byId("parallel").data[0].dimensions;
  const passes = ({ constraintrange, values }, place) => {
    if (!constraintrange?.length) return true;
    const ranges = Array.isArray(constraintrange[0]) ? constraintrange : [constraintrange];
    return ranges.some(([low, high]) => low <= values[place] && values[place] <= high);
  };
  const rows = [...byId("front-table").tBodies[0].rows];
  for (const row of rows) row.hidden = !dimensions.every((axis) => passes(axis, row.dataset.place));
  byId("shown").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} designs`;
}

function drawParallel() {
  const { data, layout } = structuredClone(charts.parallel);
  byId("parallel").style.minWidth = `${70 * data[0].dimensions.length}px`;
  Plotly.newPlot("parallel", data, layout, config).then((plot) => {
    plot.on("plotly_restyle", filterTable);
    filterTable();
  });
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const compare = (a, b) =>
    "key" in a.dataset && "key" in b.dataset
      ? a.dataset.key - b.dataset.key
      : a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
  const column = heading.cellIndex;
  for (const row of [...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column]))) {
    body.append(row);
  }
}

for (const heading of document.querySelectorAll("th")) heading.onclick = () => sortBy(heading);
for (const [id, chart] of Object.entries(charts)) {
  if (id === "front") {
    byId("y-objective").selectedIndex = Math.min(1, chart.labels.length - 2);
    byId("x-objective").onchange = byId("y-objective").onchange = drawFront;
    drawFront();
  } else if (id === "parallel") {
    byId("reset").onclick = drawParallel;
    drawParallel();
  } else {
    Plotly.newPlot(id, chart.data, chart.layout, config);
  }
}
