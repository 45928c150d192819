// Drawing a figure's content with Plotly, at any width, and reading its values by keyboard.
// Content has `panels` and perhaps a `legend`. A panel has a title, axes x and y, traces and shapes.
// A trace's `said` has the words for each of its points. All text in content is plain.

const FONT = {family: "system-ui, sans-serif", size: 12, color: "#1a1a1a"};
const LINE = 16, SAVED_WIDTH = 960, PRINTED_WIDTH = 880, PAPER = [670, 830], PANEL_WIDTH = 215;
const ruler = make("canvas").getContext("2d");

function widthOf(text, size = FONT.size) {
  ruler.font = `${size}px ${FONT.family}`;
  return ruler.measureText(text).width;
}

// Broken at spaces where there are any, and otherwise between letters.
function linesOf(text, width, size) {
  const lines = [""];
  const pieces = `${text}`.trim().split(/\s+/).flatMap(word => widthOf(word, size) > width ? [" ", ...word] : [` ${word}`]);
  for (const piece of pieces)
    if (lines.at(-1).trim() && widthOf((lines.at(-1) + piece).trim(), size) > width) lines.push(piece);
    else lines[lines.length - 1] += piece;
  return lines.map(line => line.trim()).filter(Boolean);
}

// Plotly reads some tags in its text.
const escaped = text => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const joined = lines => lines.map(escaped).join("<br>");

// The room that a panel needs around its plot, and the lines of its texts.
function framed({title = "", x, y, height = 170}, width) {
  const names = y.names?.map(name => linesOf(name, width * 0.36));
  const yTitle = linesOf(y.title ?? "", height + 20);
  const left = yTitle.length * LINE + (names ? Math.max(...names.flat().map(line => widthOf(line))) + 14 : 50);
  const inner = width - left - 14, heading = linesOf(title, inner), xTitle = linesOf(x.title ?? "", inner);
  const ticks = x.names?.map(name => linesOf(name, Math.max(inner / Math.min(x.names.length, 6) - 6, 30)));
  const tickRoom = LINE * Math.max(1, ...(ticks ?? []).map(lines => lines.length)) + 10;
  if (names) height = Math.max(height, names.length * (Math.max(...names.map(lines => lines.length)) * LINE + 6));
  return {names, ticks, yTitle, xTitle, heading, left, inner, height, tickRoom,
    above: heading.length * LINE + 10, below: tickRoom + xTitle.length * LINE + 12};
}

function axisOf({range: span, format, isYear, rangemode}, names, most) {
  const step = names && Math.ceil(names.length / most), places = names && range(names.length).filter(place => !(place % step));
  return {
    range: span && [...span], rangemode, fixedrange: true, zeroline: false, showline: true, linecolor: "#555", gridcolor: "#ececec",
    ticks: "outside", ticklen: 3, tickangle: 0, nticks: most, tickformat: isYear ? "d" : format,
    ...names && {tickvals: places, ticktext: places.map(place => joined(names[place])), showgrid: false},
  };
}

function legendOf(entries, width) {
  const names = entries.map(({name}) => linesOf(name, Math.min(width - 70, 260)));
  const widest = Math.max(0, ...names.flat().map(line => widthOf(line))) + 52;
  const columns = Math.max(Math.floor((width - 10) / widest), 1);
  const rows = range(Math.ceil(names.length / columns)).map(row => names.slice(row * columns, (row + 1) * columns));
  const traces = entries.map(({colour, symbol = "square"}, place) =>
    ({x: [null], y: [null], mode: "markers", name: joined(names[place]), marker: {color: colour, symbol, size: 10}, hoverinfo: "skip"}));
  return {traces, height: rows.length && sum(rows.map(row => Math.max(...row.map(lines => lines.length)) * LINE + 4)) + 24};
}

function chartOf({panels, legend = [], columns: most = 4}, width, {title = "", notes = []} = {}) {
  const fitting = Math.max(Math.min(Math.floor(width / (panels.some(panel => panel.y.names) ? 300 : PANEL_WIDTH)), most), 1);
  const columns = Math.ceil(panels.length / Math.ceil(panels.length / fitting)), cell = Math.min(width / columns, 640);
  const frames = panels.map(panel => framed(panel, cell)), room = side => Math.max(...frames.map(frame => frame[side]));
  const heading = linesOf(title, width - 20, 17), remarks = notes.flatMap(note => linesOf(note, width - 20));
  const key = legendOf(legend, width), top = heading.length * 24 + remarks.length * LINE + (title ? 14 : 0);
  const rowHeight = room("above") + room("height") + room("below");
  const plotted = top + Math.ceil(panels.length / columns) * rowHeight;
  const layout = {
    width, height: plotted + key.height, margin: {l: 0, r: 0, t: 0, b: key.height, autoexpand: false}, font: {...FONT},
    annotations: [], shapes: [], dragmode: false, hovermode: "closest", barmode: "overlay", showlegend: legend.length > 0,
    hoverlabel: {bgcolor: "#fff", font: {...FONT}, align: "left"},
    legend: {orientation: "h", x: 0, y: 0, yanchor: "top", maxheight: key.height + 100, itemclick: false, itemdoubleclick: false},
  };
  const write = (lines, x, y, more) => lines.length && layout.annotations.push({text: joined(lines), showarrow: false,
    xref: "paper", yref: "paper", x: x / width, y: 1 - y / plotted, xanchor: "center", yanchor: "top", borderpad: 0, ...more});
  write(heading, 8, 4, {xanchor: "left", align: "left", font: {size: 17}});
  write(remarks, 8, 6 + heading.length * 24, {xanchor: "left", align: "left", font: {color: "#555"}});
  const data = panels.flatMap((panel, place) => {
    const frame = frames[place], id = place ? place + 1 : "", [xref, yref] = [`x${id}`, `y${id}`];
    const edge = (width - columns * cell) / 2 + place % columns * cell, left = edge + frame.left, middle = left + frame.inner / 2;
    const upper = top + Math.floor(place / columns) * rowHeight + room("above"), lower = upper + room("height");
    const xTicks = frame.ticks ? 6 : Math.max(Math.floor(frame.inner / 50), 3);
    layout[`xaxis${id}`] = {...axisOf(panel.x, frame.ticks, xTicks), anchor: yref, domain: [left / width, (left + frame.inner) / width]};
    layout[`yaxis${id}`] = {...axisOf(panel.y, frame.names, frame.names?.length ?? 6), anchor: xref, domain: [1 - lower / plotted, 1 - upper / plotted]};
    write(frame.heading, middle, upper - 4, {yanchor: "bottom"});
    write(frame.xTitle, middle, lower + frame.tickRoom);
    write(frame.yTitle, edge + 2, (upper + lower) / 2, {textangle: -90, xanchor: "left", yanchor: "middle"});
    const placed = shape => ({...shape, xref: xref + (shape.spans === "x" ? " domain" : ""), yref: yref + (shape.spans === "y" ? " domain" : "")});
    layout.shapes.push(...(panel.shapes ?? []).map(placed));
    const hovered = words => joined(words.split("\n").flatMap(line => line.length > 30 ? linesOf(line, 230) : [line]));
    return panel.traces.map(({said, ...trace}) => ({...structuredClone(trace), xaxis: xref, yaxis: yref, showlegend: false,
      hoverinfo: said ? "text" : "skip", hovertext: said?.map(hovered), meta: {said, axes: xref + yref}}));
  });
  return {data: [...data, ...key.traces], layout};
}

const dashed = (axis, at) => ({type: "line", spans: axis === "x" ? "y" : "x", x0: 0, x1: 1, y0: 0, y1: 1,
  [`${axis}0`]: at, [`${axis}1`]: at, line: {color: "#000", width: 1, dash: "dash"}});

// Content says in `missing` what cannot be drawn for this choice.
function draw(figure, choice, width) {
  const content = contentOf(figure, choice), chart = figure.querySelector(".chart"), isDrawn = content.panels?.length > 0;
  figure.querySelector(".missing").textContent = content.missing ?? "";
  figure.querySelector("output").textContent = "";
  for (const part of all(".chart, .tools, figcaption", figure)) part.hidden = !isDrawn;
  if (isDrawn) {
    const {data, layout} = chartOf(content, width);
    chart.style.setProperty("--on-paper", Math.min(PAPER[0] / width, PAPER[1] / layout.height));
    Plotly.react(chart, data, layout, {displayModeBar: false});
  } else Plotly.purge(chart);
  chart.reading = undefined;
}

// Left and right step through every value, and up and down go from one series to the next.
function readByKey(event) {
  const chart = event.currentTarget, move = {ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0]}[event.key];
  if (!move || event.altKey || !chart.data) return;
  const series = range(chart.data.length).filter(place => chart.data[place].meta?.said?.length);
  const saidIn = place => chart.data[series.at(place % series.length)].meta.said;
  if (!series.length) return;
  event.preventDefault();
  let [place, point] = chart.reading ? chart.reading.map((at, axis) => at + move[axis]) : [0, 0];
  if (move[1] && point < 0) point = saidIn(--place).length - 1;
  else if (move[1] && point >= saidIn(place).length) [place, point] = [place + 1, 0];
  chart.reading = [place, point] = [(place + series.length) % series.length, Math.min(point, saidIn(place).length - 1)];
  chart.parentNode.querySelector("output").textContent = saidIn(place)[point].replaceAll("\n", "; ");
  const trace = chart.data[series[place]];
  if (trace.type !== "heatmap") Plotly.Fx.hover(chart, [{curveNumber: series[place], pointNumber: point}], trace.meta.axes);
}
