// The table of one design in each scenario. It follows the list above it, and the explorer.
const scenarios = JSON.parse(byId("scenario-data").textContent);

function showScenarios(row) {
  const design = scenarios.designs.find((own) => own.row === row);
  if (!design) return;
  byId("scenario-design").value = row;
  byId("scenario-title").textContent = design.title;
  byId("by-scenario").tBodies[0].replaceChildren(...design.lines.map((cells) => {
    const line = make("tr", {}, ...cells.map((text) => make("td", {}, text)));
    line.lastChild.classList.toggle("broken", scenarios.hasLimits && !["none", "no result"].includes(cells.at(-1)));
    return line;
  }));
}

byId("scenario-design").onchange = ({ target }) => showScenarios(Number(target.value));
showScenarios(scenarios.designs[0].row);
