// One colour a design, in the plot and on the parallel axes, and the legend that explains it.
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [210, 226, 27]];
const SHADES = 32;
const PALE = "#dde2e7";
const SYMBOLS = {
  infeasible: ["x", "✖"],
  outside: ["square", "■"],
  incomplete: ["square", "■"],
  predicted: ["triangle-up", "▲"],
};
const isRinged = (place) => suspects.has(place) && kinds[place] !== "suspect";
let colourOf;

function shade(share) {
  const at = (Math.round(share * SHADES) / SHADES) * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(at), VIRIDIS.length - 2);
  return `rgb(${VIRIDIS[below].map((part, i) => Math.round(part + (at - below) * (VIRIDIS[below + 1][i] - part)))})`;
}

function chooseColours() {
  const column = columns[byId("colour").value];
  const own = ownOf(state.inScope);
  const extent = column && extentOf(column, own);
  const key = (sign, colour, text, title = "") =>
    make("span", { title }, make("span", { style: `color: ${colour}` }, sign), ` ${text}`);
  const keys = [...new Set(own.map((place) => kinds[place]))].map((kind) =>
    key(SYMBOLS[kind]?.[1] ?? "●", extent ? "#5a6570" : designs.colours[kind], kindName(kind) + (kind === "cheap" ? " (results not drawn)" : ""), designs.meanings[kind]));
  if (state.inScope.includes(knee)) keys.push(key("★", designs.colours.knee, designs.kneeWord));
  if (baseline !== null) keys.push(key("◆", designs.colours.baseline, "baseline"));
  if (state.inScope.some(isRinged)) keys.push(key("◯", designs.colours.failed, "suspect", "its result is unlike its neighbours'"));
  colourOf = (place) => designs.colours[kinds[place]];
  if (extent) {
    const used = [...new Set(own.map((place) => column.drawn[place]))].filter(Number.isFinite).sort((a, b) => a - b);
    const textOf = (value) => column.texts[column.drawn.indexOf(value)];
    const [low, high] = extent.map(column.isLog ? Math.log : Number);
    let paint = (value) => shade(Math.min(Math.max(((column.isLog ? Math.log(value) : value) - low) / (high - low || 1), 0), 1));
    if (column.options.length && used.length <= designs.palette.length) {
      paint = (value) => designs.palette[used.indexOf(value)] ?? PALE;
      keys.push(...used.map((value) => key("■", paint(value), textOf(value))));
    } else {
      const style = `background: linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(shade)})`;
      const ramp = make("span", { className: "ramp", style });
      keys.push(make("span", {}, `${column.label}: ${textOf(extent[0])}`, ramp, textOf(extent[1])));
    }
    colourOf = (place) => (Number.isFinite(column.drawn[place]) ? paint(column.drawn[place]) : "#999999");
  }
  byId("legend").replaceChildren(...keys);
}
