// From the address to the page. Controls only change the address.

let study, choice, drawing, isPrinting;
const drawn = new Map();
const figures = () => all("figure").filter(figure => !figure.closest("[hidden]"));

function show() {
  const address = location.hash.slice(1);
  choice = readChoice(address);
  document.body.dataset.choice = address;  // which a saved copy keeps
  showControls();
  for (const label of all(".choice")) {
    const table = label.closest(".table")?.querySelector("table");
    Object.assign(label, {textContent: choiceInWords(choice, table), hidden: choice.isWhole});
  }
  byId("choice").textContent = choiceInWords(choice);
  byId("unknown").textContent = choice.unknown.length
    ? `The address asks for ${listed(choice.unknown)}, which this report does not have. That is ignored.` : "";
  byId("empty").hidden = !choice.isEmpty;
  for (const part of all(".results")) part.hidden = choice.isEmpty;
  for (const part of all(".of-all-models")) part.hidden = !choice.hasAllModels;
  for (const part of all(".of-some-models")) part.hidden = choice.hasAllModels;
  if (!choice.isEmpty) {
    showSentences();
    fillTables(choice);
    byId("lacking").hidden = !all("tr:not([hidden]) > td[data-shows]").some(cell => cell.textContent.includes(NOT_KNOWN));
  }
  redraw();
}

function showControls() {
  const asked = new Set([...choice.asked].map(pair => pair.join("=")));
  for (const box of boxes()) box.checked = box.defaultChecked = !asked.has(`${boxKey(box)}=${box.value}`);
  for (const box of all("input[name=operating_model]"))  // dimmed, if a factor's boxes leave the model out
    box.parentNode.classList.toggle("out", box.checked && !choice.weights[study.models.indexOf(box.value)]);
  for (const menu of all("select")) menu.value = choice[menu.name];
  byId("reset").disabled = !choice.asked.size;
}

function showSentences() {
  const notes = cautions(choice);
  byId("findings").replaceChildren(...findings(choice).map(sentence => make("li", sentence)));
  byId("cautions").replaceChildren(...notes.map(note => make("li", asSentence(note))));
  byId("cautions").parentNode.hidden = !byId("cautions").parentNode.querySelector("li");
}

// All that bears on a figure, but its width.
function basisOf(figure) {
  const axes = figure.querySelector("select") ? [choice.x, choice.y] : [];
  return JSON.stringify([choice.procedures, choice.models, axes]);
}

function drawNow(figure, width) {
  drawn.set(figure, {basis: basisOf(figure), width});
  draw(figure, choice, width);
  figure.classList.remove("stale");
}

// One figure at a time, the nearest first, so that the page stays quick. None is seen while it is stale.
function redraw() {
  clearTimeout(drawing);
  for (const figure of all("figure")) figure.classList.toggle("stale", drawn.get(figure)?.basis !== basisOf(figure));
  const next = () => {
    const distance = figure => Math.abs(figure.getBoundingClientRect().top - innerHeight / 3);
    const due = figures().filter(figure => figure.matches(".stale") || drawn.get(figure).width !== figure.clientWidth);
    const [nearest] = due.sort((a, b) => distance(a) - distance(b));
    if (!nearest) return;
    drawing = setTimeout(next);
    drawNow(nearest, nearest.clientWidth);
  };
  drawing = setTimeout(next);
}

function go(address) {
  history.pushState(null, "", `#${address}`);
  show();
}

function sortBy(name) {
  const isFirst = name && name !== choice.sort, isBestLow = isFirst && signOf(name) < 0;
  go(addressOf(choice, {sort: name, order: (isFirst ? isBestLow : name && !choice.order) ? "ascending" : ""}));
}

function tick(button) {
  for (const box of all("input", button.closest("fieldset"))) box.checked = button.value === "all";
  go(addressOf(choice));
}

function listen() {
  const on = (selector, type, act) => all(selector).forEach(element => element.addEventListener(type, event => act(element, event)));
  on("#controls", "change", () => go(addressOf(choice)));
  on("#controls button", "click", tick);
  on("select", "change", menu => go(addressOf(choice, {[menu.name]: menu.value})));
  on("#reset", "click", () => go(""));
  on("th[data-sorts] button", "click", button => sortBy(button.parentNode.dataset.sorts));
  on(".table .tools button", "click", button => saveTable(button.closest(".table").querySelector("table"), choice));
  on("figure .tools button", "click", button => saveFigure(button.closest("figure"), choice, button.value));
  on(".chart", "keydown", (_, event) => readByKey(event));
  on(".chart", "blur", chart => chart.data && Plotly.Fx.unhover(chart));
  on("a[href^='#']", "click", (link, event) => {  // the address is the choice's
    event.preventDefault();
    const target = byId(link.hash.slice(1));
    target.tabIndex = -1;
    target.focus({preventScroll: true});
    target.scrollIntoView();
  });
  addEventListener("resize", () => isPrinting || redraw());
  addEventListener("hashchange", show);
  addEventListener("pageshow", event => event.persisted && show());
  addEventListener("beforeprint", () => {
    isPrinting = true;
    clearTimeout(drawing);
    for (const figure of figures()) drawNow(figure, PRINTED_WIDTH);
  });
  addEventListener("afterprint", () => {
    isPrinting = false;
    redraw();
  });
}

async function start() {
  [study] = await Promise.all([readStudy(), loadCharts()]);
  study.statistics = new Map(study.statistics.map(statistic => [statistic.name, statistic]));
  const saved = document.body.dataset.choice;
  if (saved && !location.href.includes("#")) history.replaceState(null, "", `#${saved}`);
  for (const chart of all(".chart")) chart.replaceChildren();
  for (const button of all("th button")) button.disabled = false;
  document.body.classList.add("live");
  listen();
  show();
}

const started = start();
