// What the three views share. A design is known by its place in the columns.
const designs = JSON.parse(byId("designs").textContent);
const { columns, kinds, baseline, knee } = designs;
const places = kinds.map((_, place) => place);
const ofRole = (...roles) => roles.flatMap((role) => columns.filter((column) => column.role === role));
const probability = ofRole("doubt").find((column) => /^probability_*$/.test(column.name));
const counted = (count) => count.toLocaleString("en-US");
const suspects = new Set(designs.suspects);
const ABSENT = -Infinity;

const SCOPES = {
  front: { title: "The front", has: (kind) => kind === "front" },
  all: { title: designs.hasScenarios ? "All designs" : "All runs", has: (kind) => kind !== "predicted" },
  predicted: { title: "Predicted front", has: (kind) => kind === "predicted" },
};

const state = {
  scope: "front",
  inScope: [], // with the baseline
  shown: [], // those that pass the brushes
  columns: [],
  brushes: new Map(), // for a column, a list of [low, high]
  selected: knee ?? baseline,
};

// What is drawn: nothing of a run without a result, whose numbers could be markers such as 1e30,
// or come from a cheap level.
for (const column of columns) {
  const isResult = (place) => !["failed", "suspect", "cheap"].includes(kinds[place]);
  column.drawn = column.values.map((value, place) =>
    column.role === "variable" || isResult(place) ? value : null);
  for (const place of column.absent) column.drawn[place] = ABSENT;
  column.broken = new Set(column.broken);
}

function extentOf(column, among) {
  let [low, high] = [Infinity, -Infinity];
  for (const place of among) {
    const value = column.drawn[place];
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : null;
}

/** An extent, with the limits that it can take in without squeezing the values to under a third. */
function withLimits([low, high], { limits }) {
  const reach = high - low || Infinity;
  const near = limits.filter((limit) => low - reach <= limit && limit <= high + reach);
  return [Math.min(low, ...near), Math.max(high, ...near)];
}

function kindName(kind) {
  if (kind === "cheap") return "cheap level";
  if (kind === "mean") return "mean of its runs";
  return designs.isNoisy && kind === "front" ? "front (estimate)" : kind;
}

function kindText(place) {
  const marks = [place === knee && designs.kneeWord, place === baseline && "baseline"];
  const isDoubted = kinds[place] !== "suspect" && suspects.has(place);
  const broken = columns.filter((column) => column.broken.has(place)).map((column) => column.name);
  const text = [...marks, kindName(kinds[place]), isDoubted && "suspect"].filter(Boolean).join(", ");
  return broken.length ? `${text}, breaks ${broken.join(", ")}` : text;
}

/** Why a design has no result, looks wrong or is infeasible. */
function noteOf(place) {
  const breach = designs.breaches[place];
  return [designs.notes[place], breach && `It breaks a limit: ${breach}.`].filter(Boolean).join(" ");
}

function errorColumn(column, place) {
  return column.errors.map((index) => columns[index]).find((other) => other.values[place] !== null);
}

function textWithError(column, place) {
  const error = errorColumn(column, place);
  return column.texts[place] + (error?.values[place] ? ` ± ${error.texts[place]}` : "");
}

/** Without a baseline that is there only for comparison. */
const ownOf = (among) => among.filter((place) => SCOPES[state.scope].has(kinds[place]));

function enterScope() {
  state.inScope = places.filter((place) => SCOPES[state.scope].has(kinds[place]) || place === baseline);
  const own = ownOf(state.inScope);
  const roles = ["objective", "doubt", "money", "payback", "saving", "constraint", "variable"];
  const errors = new Set(columns.flatMap((column) => column.errors.map((index) => columns[index])));
  state.columns = ofRole(...roles, ...(byId("extras").checked ? ["extra"] : [])).filter((column) =>
    !errors.has(column) && (column.role === "variable" ? state.inScope : own).some((place) => column.texts[place] !== ""));
  for (const column of state.brushes.keys()) {
    if (!state.columns.includes(column)) state.brushes.delete(column);
  }
  if (!state.inScope.includes(state.selected)) {
    state.selected = state.inScope.includes(knee) ? knee : own[0] ?? null;
  }
}

function applyBrushes() {
  const brushes = [...state.brushes];
  const passes = (value, ranges) => value !== null && ranges.some(([low, high]) => low <= value && value <= high);
  state.shown = state.inScope.filter((place) =>
    brushes.every(([column, ranges]) => passes(column.drawn[place], ranges)));
}
