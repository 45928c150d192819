// The order of the procedures, their regrets and the Kobe II matrix, as ranking.py and kobe_matrix.py find them.

const HOLDS = "holds", CHANGES = "changes", MOST_PLACES = 5;
const ZONES_OF = {p_green: [0], p_not_overfished: [0, 1], p_no_overfishing: [0, 2]};

// The trials that bear on a choice, by their places.
const trialsOf = choice => range(study.trials.length).filter(place => choice.hasAllModels || study.trials[place].isOfGrid);

// Each chosen model and trial, with a procedure's merit there and the paired error of two.
function placesOf(choice, {name, sign, procedures, errors}) {
  const kept = place => (...pair) => {
    const [first, second] = pair.map(procedure => procedures.indexOf(procedure)).sort((a, b) => a - b);
    return first === second ? 0 : partOf(errors, second * (second - 1) / 2 + first)[place];
  };
  const models = choice.models.map(model =>
    ({where: study.models[model], isTrial: false, merit: procedure => sign * byModelOf(procedure, name)[model], error: kept(model)}));
  return [...models, ...trialsOf(choice).map(place => {
    const found = procedure => inTrial(choice, place, procedure, name), afresh = (...pair) => pairedError(...pair.map(found));
    const error = choice.hasAllModels ? kept(choice.models.length + place) : afresh;
    return {where: study.trials[place].name, isTrial: true, merit: procedure => sign * found(procedure).estimate, error};
  })];
}

function orderIn({where, merit, error}, order) {
  const merits = order.map(merit), reversals = [];
  let isSwapped = false;
  for (let first = 0; first < order.length; first++)
    for (let second = first + 1; second < order.length; second++) {
      const lead = merits[second] - merits[first] - ROUNDING * Math.abs(merits[first]);
      isSwapped ||= lead > 0;
      if (lead > 0 && lead > study.margin * error(order[first], order[second]))
        reversals.push(`${nameOf(order[second])} over ${nameOf(order[first])}`);
    }
  return {where, reversals, verdict: reversals.length ? CHANGES : isSwapped ? TOO_CLOSE : HOLDS};
}

// A procedure's worst regret in these places, each of which knows its `best` procedure.
function worstRegret(places, procedure) {
  const regrets = places.map(({merit, best}) => merit(best) - merit(procedure));
  const regret = Math.max(...regrets.filter(Number.isFinite)), place = places[regrets.indexOf(regret)];
  return place && {regret, se: place.error(place.best, procedure), where: place.where};
}

// With no `orders` if there is nothing to rank.
function contestOf(choice, name) {
  const key = `contest ${name}`;
  if (!choice.summaries.has(key)) choice.summaries.set(key, contestAfresh(choice, name));
  return choice.summaries.get(key);
}

function contestAfresh(choice, name) {
  const contest = study.contests.find(each => each.name === name), nothing = {orders: [], regrets: () => undefined};
  if (!contest) return nothing;
  if (estimateOf(choice, choice.procedures[0], name) === undefined) return undefined;
  const average = procedure => contest.sign * estimateOf(choice, procedure, name);
  const order = choice.procedures.filter(procedure => contest.procedures.includes(procedure) && !Number.isNaN(average(procedure)))
    .sort((a, b) => average(b) - average(a));
  const places = placesOf(choice, contest);
  if (order.length < 2 || places.length < 2) return nothing;
  if (places.some(({error}) => error(order[0], order[1]) === undefined)) return undefined;
  for (const place of places)
    place.best = order.reduce((best, procedure) => place.merit(procedure) > place.merit(best) || Number.isNaN(place.merit(best)) ? procedure : best);
  const regrets = (procedure, isTrial) =>
    order.includes(procedure) ? worstRegret(places.filter(place => place.isTrial === isTrial), procedure) : undefined;
  return {order, orders: places.map(place => orderIn(place, order)), regrets};
}

// The TAC, if it is the same everywhere from the first advice on.
function constantTac(choice, procedure) {
  const ends = choice.models.flatMap(model => study.tacRanges[procedure][model]), low = Math.min(...ends), high = Math.max(...ends);
  return low >= 0 && high <= low * (1 + ROUNDING) ? high : NaN;
}

function kobeChance(choice, column, stock, procedure, year) {
  if (choice.hasAllModels) return study.kobe[column][stock][procedure][year];
  const {shares} = study.figures.filter(figure => figure.kind === "zoneShares")[stock], key = `zones ${stock} ${procedure}`;
  if (!shares.byModel || shares.of < study.replicates) return undefined;
  if (!choice.summaries.has(key)) choice.summaries.set(key, meansIn(choice, shares, procedure));
  return sum(ZONES_OF[column].map(zone => choice.summaries.get(key)[4 * year + zone])) / shares.of;
}

function* onConstantTacs(choice, real) {
  const levels = unique(real.map(procedure => constantTac(choice, procedure))).filter(Number.isFinite).sort((a, b) => a - b);
  const chances = levels.map(level => Math.min(...real.filter(procedure => constantTac(choice, procedure) === level).flatMap(procedure =>
    study.kobe.p_green.map((_, stock) => kobeChance(choice, "p_green", stock, procedure, study.years.length - 1)))));
  if (levels.length < 2) return;
  const goal = `${study.hasSeveralStocks ? "each stock " : ""}an even chance of green in ${study.years.at(-1)}`;
  const last = chances.findLastIndex(chance => chance >= 0.5 - ROUNDING);
  if (chances.includes(NaN)) yield notHere(`Which constant TAC gives ${goal}`);
  else if (last < 0) yield `None of the constant TACs gives ${goal}.`;
  else yield `Of the constant TACs, the highest that gives ${goal} is ${fixed(levels[last], 0)} t (${percent(chances[last], 0)}).`;
}

function* onTheOrder(choice, real) {
  for (const name of real.length > 1 ? ["p_green", "mean_catch"] : []) {
    const contest = contestOf(choice, name), everywhere = trialsOf(choice).length ? "model or trial" : "model";
    const places = contest?.orders.filter(({verdict}) => verdict === CHANGES).map(({where}) => inQuotes(where));
    if (!contest) yield notHere(`Whether the order of the procedures in ${titleOf(name)} holds`);
    else if (places.length) {
      yield `The order of the procedures in ${titleOf(name)} changes in ${listed(places, MOST_PLACES)}.`;
      const among = contest.order.filter(procedure => real.includes(procedure));
      const worst = among.map(procedure => Math.max(...[false, true].map(isTrial => contest.regrets(procedure, isTrial)?.regret ?? 0)));
      const least = Math.min(...worst), who = quoted(among[worst.indexOf(least)]);
      const gap = shown(least, study.statistics.get(name)).replace("%", " percentage points") + (name.includes("catch") ? " t" : "");
      const behind = `is it more than ${gap} behind the best`;
      yield least > 0 ? `${who} has the least regret in that: in no ${everywhere} ${behind}.` : `Even so, ${who} is the best in every ${everywhere}.`;
    } else if (contest.orders.length) {
      const clearly = contest.orders.some(({verdict}) => verdict !== HOLDS) ? "clearly " : "";
      yield `No ${everywhere} ${clearly}changes the order of the procedures in ${titleOf(name)}.`;
    }
  }
}
