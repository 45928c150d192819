// The reader's choice. It lives in the address, by name, and the whole page follows from it.

const SETTINGS = ["sort", "order", "x", "y"];
const boxKey = box => box.name === "procedure" ? "hide" : `without.${box.name}`;
const boxes = () => all("#controls input");

// What an address asks for. Anything that this study lacks is kept apart, as `unknown`.
function readChoice(address) {
  const asked = new URLSearchParams(address.includes("=") ? address : "");
  const known = new Set(boxes().map(box => `${boxKey(box)}=${box.value}`));
  for (const key of ["sort", "x", "y"]) for (const name of study.statistics.keys()) known.add(`${key}=${name}`);
  known.add("order=ascending");
  const unknown = [...asked].map(pair => pair.join("=")).filter(pair => !known.has(pair));
  const setting = key => asked.getAll(key).find(value => known.has(`${key}=${value}`)) ?? "";
  const hidden = new Set(asked.getAll("hide"));
  const groups = study.groups.map(group => ({...group, without: new Set(asked.getAll(`without.${group.key}`))}));
  const isKept = model => groups.every(group => !group.without.has(group.levels[group.of[model]]));
  const weights = study.weights.map((weight, model) => weight && isKept(model) ? weight : 0);
  const procedures = range(study.procedures.length).filter(procedure => !hidden.has(nameOf(procedure)));
  const models = range(weights.length).filter(model => weights[model]);
  const hasAllModels = models.length === study.weights.filter(Boolean).length;
  return {
    asked, unknown, groups, weights, procedures, models, hasAllModels,
    ...Object.fromEntries(SETTINGS.map(key => [key, setting(key)])),
    isWhole: hasAllModels && procedures.length === study.procedures.length,
    isEmpty: !procedures.length || !models.length,
    summaries: new Map(),
  };
}

// The address for the boxes as they stand, and for the choice's settings with these changes.
function addressOf(choice, changes = {}) {
  const unticked = boxes().filter(box => !box.checked).map(box => [boxKey(box), box.value]);
  const settings = SETTINGS.map(key => [key, changes[key] ?? choice[key]]).filter(([, value]) => value);
  return new URLSearchParams([...unticked, ...settings]).toString();
}

// The shorter of two ways to say which are kept.
function keptOf(names, isKept) {
  const kept = names.filter(isKept), without = names.filter((name, place) => !isKept(name, place));
  if (!kept.length) return "none";
  return kept.length <= without.length ? `only ${listed(kept, 24)}` : `without ${listed(without, 24)}`;
}

// A `table` of the base case follows no choice of models.
function choiceInWords(choice, table) {
  const some = (count, total, thing, which) => count < total
    ? `${count} of ${counted(total, thing)} (${which()})` : `${total > 1 ? "all " : ""}${counted(total, thing)}`;
  const names = range(study.procedures.length).map(quoted);
  const procedures = some(choice.procedures.length, names.length, "procedure",
    () => keptOf(names, (_, place) => choice.procedures.includes(place)));
  const models = some(choice.models.length, study.weights.filter(Boolean).length, "operating model",
    () => choice.groups.filter(group => group.levels.some(level => group.without.has(level)))
      .map(group => `${group.title}: ${keptOf(group.levels, level => !group.without.has(level))}`).join("; "));
  if (table?.matches(".of-base-case")) return `Showing ${procedures}, on the base case.`;
  return `Showing ${procedures}, over ${models}.`;
}
