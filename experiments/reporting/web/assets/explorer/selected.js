// The selected design, beside the baseline.
function titleOf(place) {
  return kinds[place] === "predicted" ? "Predicted design" : `Row ${designs.rows[place]}: ${kindText(place)}`;
}

function changeCell(column, place) {
  const cell = make("td", {}, textWithError(column, place) || "–");
  cell.classList.toggle("broken", column.broken.has(place));
  if (baseline === null || place === baseline) return cell;
  const [now, before] = [column.drawn[place], column.drawn[baseline]];
  if (column.role === "variable" && now !== before) cell.className = "changed";
  if (column.goal && now !== null && before && now !== before) {
    const format = { style: "percent", signDisplay: "always", minimumFractionDigits: 1 };
    cell.classList.add(now > before === column.goal.startsWith("higher") ? "better" : "worse");
    cell.append(make("small", {}, ((now - before) / Math.abs(before)).toLocaleString("en-US", format)));
  }
  return cell;
}

function drawSelected() {
  const place = state.selected;
  if (place === null) {
    byId("selected").replaceChildren(make("p", { className: "note" }, "Click a design to see it here."));
    return;
  }
  if (typeof showScenarios === "function") showScenarios(designs.rows[place]);
  const compares = baseline !== null && place !== baseline;
  const hasValue = (column) => column.texts[place] || (compares && column.role === "variable" && column.texts[baseline]);
  const lines = state.columns
    .filter((column) => column.role !== "saving" && hasValue(column))
    .map((column) => {
      const before = ["money", "payback", "doubt"].includes(column.role) ? "" : column.texts[baseline] || "–";
      return make("tr", {}, make("th", {}, ...headingOf(column)), changeCell(column, place), ...(compares ? [make("td", {}, before)] : []));
    });
  const heads = compares ? ["", kinds[place] === "predicted" ? "predicted" : "this design", "baseline"] : [];
  const meaning = kinds[place] === "front" ? "" : designs.meanings[kinds[place]];
  const note = noteOf(place) || (meaning && `${meaning[0].toUpperCase()}${meaning.slice(1)}.`);
  byId("selected").replaceChildren(
    make("h3", {}, titleOf(place)),
    make("p", { className: "note", hidden: !note }, note ?? ""),
    make("table", {}, make("thead", {}, make("tr", {}, ...heads.map((text) => make("th", {}, text)))), make("tbody", {}, ...lines)),
  );
}
