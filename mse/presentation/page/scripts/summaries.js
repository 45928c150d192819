// Estimates and their errors under any weights, as summaries.py and bootstrap.py work them out.
// Values are by (model, replicate) and perhaps year. An influence is by replicate or bootstrap sample.

const QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95], MEDIAN = [0.5 - 1e-9, 0.5 + 1e-9];
const mean = values => sum(values) / values.length;

function standardError(influence) {
  const centre = mean(influence), count = influence.length;
  return Math.sqrt(sum(influence.map(value => (value - centre) ** 2)) / (count - 1) / count);
}

const pairedError = (first, second) => first.influence && second.influence &&
  standardError(first.influence.map((value, place) => value - second.influence[place]));

const orders = new WeakMap();
// The places of the known values, from the least. It takes every `step`th one, from the `first`.
function ascending(values, first = 0, step = 1) {
  if (!orders.has(values)) orders.set(values, []);
  return orders.get(values)[first] ??= new Uint32Array(values.length / step)
    .map((_, place) => first + place * step)
    .filter(place => !Number.isNaN(values[place]))
    .sort((a, b) => values[a] - values[b]);
}

// For each of the rising chances, the least value that has that share of the weight at or below it.
function quantilesBy(values, order, weightAt, chances) {
  let total = 0, below = 0, next = 0;
  for (let at = 0; at < order.length; at++) total += weightAt(order[at]);
  return chances.map(chance => {
    while (next < order.length && (!below || below / total < chance - 1e-12)) below += weightAt(order[next++]);
    return total ? values[order[next - 1]] : NaN;
  });
}

function quantiles(values, models, weights, chances, first = 0, step = 1) {
  const each = values.length / models;
  return quantilesBy(values, ascending(values, first, step), place => weights[place / each | 0], chances);
}

// For each replicate, the weighted sum of a term of its known values.
function byReplicate(values, weights, term) {
  const sums = new Float64Array(study.replicates), each = values.length / weights.length, years = each / sums.length;
  weights.forEach((weight, model) => {
    for (let at = 0; weight && at < each; at++) {
      const value = values[model * each + at];
      if (!Number.isNaN(value)) sums[at / years | 0] += weight * term(value);
    }
  });
  return sums;
}

// An estimate on which each value has this pull.
function pulled(values, weights, estimate, pull) {
  const mass = mean(byReplicate(values, weights, () => 1));
  return {estimate, influence: byReplicate(values, weights, pull).map(total => total / mass)};
}

// An estimate that is a function of how often each replicate is counted.
function bootstrapped(estimateOf) {
  const estimate = estimateOf(new Float32Array(study.replicates).fill(1));
  if (study.replicates < 2) return {estimate, influence: [NaN]};
  if (!study.samples) return {estimate};
  const again = study.samples.parts.map(estimateOf), known = again.filter(value => !Number.isNaN(value));
  const centre = mean(known), scale = again.length / Math.sqrt(known.length || NaN);
  return {estimate, influence: again.map(value => (Number.isNaN(value) ? 0 : value - centre) * scale)};
}

const SUMMARIES = {
  mean(values, weights) {
    const estimate = sum(byReplicate(values, weights, value => value)) / sum(byReplicate(values, weights, () => 1));
    return pulled(values, weights, estimate, value => value - estimate);
  },
  quantile(values, weights, {quantile}) {
    const step = Math.min(0.1, quantile / 2, (1 - quantile) / 2);
    const [low, estimate, high] = quantiles(values, weights.length, weights, [quantile - step, quantile, quantile + step]);
    return pulled(values, weights, estimate, value => (quantile - (value <= estimate)) * (high - low) / (2 * step));
  },
  decisions(values, weights) {
    const [low, below, above, high] = quantiles(values, weights.length, weights, [0.4, ...MEDIAN, 0.6]);
    const estimate = (below + above) / 2;
    const side = value => Math.sign(value - Math.fround(estimate));
    return pulled(values, weights, estimate, value => side(value) / 2 * (high - low) / 0.2);
  },
  median(values, weights) {
    const order = ascending(values).filter(place => weights[place / study.replicates | 0]);
    const shares = Float64Array.from(order, place => weights[place / study.replicates | 0]);
    const replicates = order.map(place => place % study.replicates), masses = byReplicate(values, weights, () => 1);
    return bootstrapped(counts => {
      const total = sum(masses.map((mass, replicate) => mass * counts[replicate]));
      let below = 0, next = 0;
      return total ? mean(MEDIAN.map(chance => {
        for (; below < chance * total; next++) below += shares[next] * counts[replicates[next]];
        return values[order[next - 1]];
      })) : NaN;
    });
  },
  largest(values, weights) {
    const tops = new Float64Array(study.replicates).fill(-Infinity);
    values.forEach((value, place) => {
      if (weights[place / tops.length | 0] && value > tops[place % tops.length]) tops[place % tops.length] = value;
    });
    return bootstrapped(counts => {
      const top = tops.reduce((most, value, replicate) => counts[replicate] ? Math.max(most, value) : most, -Infinity);
      return top > -Infinity ? top : NaN;
    });
  },
  worstYear(values, weights) {
    const chances = weightedMeans(values, weights.length, weights);
    return bootstrapped(counts => Math.max(...weightedMeans(chances, counts.length, counts)));
  },
};

// Over the first axis of some values, which has this length.
function weightedMeans(values, length, weights) {
  const means = new Float64Array(values.length / length), total = sum(weights.slice(0, length));
  for (let row = 0; row < length; row++)
    for (let at = 0, share = weights[row] / total; share && at < means.length; at++)
      means[at] += share * values[row * means.length + at];
  return means;
}

const byModelOf = (procedure, name) => {
  const {byModel} = study.statistics.get(name);
  return byModel ? partOf(byModel, procedure) : undefined;
};

// Without the replicates' values there is no error, and only a mean can be taken over several models.
function estimateFromModels(procedure, statistic, weights) {
  const values = byModelOf(procedure, statistic.name), models = range(weights.length).filter(model => weights[model]);
  if (!values) return undefined;
  if (models.length === 1) return values[models[0]];
  if (statistic.kind !== "mean" || !statistic.counted) return undefined;
  const masses = models.map(model => weights[model] * partOf(statistic.counted, procedure)[model]);
  return sum(models.map((model, place) => masses[place] * (values[model] || 0))) / sum(masses);
}

function summaryUnder(weights, procedure, name) {
  const statistic = study.statistics.get(name);
  if (!statistic.values) return {estimate: estimateFromModels(procedure, statistic, weights)};
  const found = SUMMARIES[statistic.kind](partOf(statistic.values, procedure), weights, statistic);
  return {...found, se: found.influence && standardError(found.influence)};
}

function summaryOf(choice, procedure, name) {
  const key = `${procedure} ${name}`, {whole, influence} = study.statistics.get(name);
  if (!choice.summaries.has(key))
    choice.summaries.set(key, choice.hasAllModels
      ? {...whole[procedure], influence: influence ? partOf(influence, procedure) : undefined}
      : summaryUnder(choice.weights, procedure, name));
  return choice.summaries.get(key);
}

const estimateOf = (choice, procedure, name) => summaryOf(choice, procedure, name).estimate;

// The five QUANTILES of a statistic's replicates.
function spreadOf(choice, procedure, name) {
  const {whole, values} = study.statistics.get(name);
  if (choice.hasAllModels) return whole[procedure].quantiles;
  if (!values) return undefined;
  const [models, , years = 1] = values.shape, part = partOf(values, procedure);
  return quantiles(years > 1 ? medians(part, years) : part, models, choice.weights, QUANTILES);
}

// Of each replicate's decisions.
function medians(values, years) {
  return new Float32Array(values.length / years).map((_, replicate) => {
    const known = values.slice(replicate * years, (replicate + 1) * years).filter(Number.isFinite).sort();
    return (known[known.length - 1 >> 1] + known[known.length >> 1]) / 2;
  });
}
