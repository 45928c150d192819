// Tables and figures as files, which say for what choice they were made.

function save(title, ending, blob) {
  const link = make("a");
  link.download = `${study.name} ${title}`.replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 80) + `.${ending}`;
  link.href = URL.createObjectURL(blob);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Text that a spreadsheet would run as a formula is marked as text.
function csvField(value) {
  if (typeof value === "number") return Number.isNaN(value) ? "" : `${value}`;
  const text = value ?? NOT_KNOWN;
  return `"${(/^\s*[=+\-@]/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
}

// Numbers have all their digits, and each error has a column of its own.
function saveTable(table, choice) {
  const textOf = cell => cell.innerText.trim().replace(/\s+/g, " ");
  const headings = [...table.tHead.rows[0].cells].map(textOf);
  const rows = all("tbody tr:not([hidden])", table).map(row =>
    [...row.cells].map(cell => cellNumbers.get(cell) ?? {"": textOf(cell)}));
  const columns = headings.flatMap((heading, place) => unique(rows.flatMap(row => Object.keys(row[place])))
    .map(part => ({place, part, heading: part ? `${heading}: ${part}` : heading})));
  const lines = [
    [...columns.map(column => column.heading), "Choice"],
    ...rows.map(row => [...columns.map(({place, part}) => row[place][part]), choiceInWords(choice, table)]),
  ];
  const text = lines.map(line => line.map(csvField).join(",") + "\r\n").join("");
  save(table.ariaLabel, "csv", new Blob(["\ufeff" + text], {type: "text/csv"}));
}

async function saveFigure(figure, choice, format) {
  const title = figure.ariaLabel, notes = [study.name, choiceInWords(choice), figure.querySelector("figcaption").textContent];
  const {data, layout} = chartOf(contentOf(figure, choice), SAVED_WIDTH, {title, notes});
  const address = await Plotly.toImage({data, layout}, {format, width: layout.width, height: layout.height, scale: format === "png" ? 2 : 1});
  const picture = address.slice(address.indexOf(",") + 1);
  const bytes = format === "svg" ? decodeURIComponent(picture) : Uint8Array.from(atob(picture), letter => letter.charCodeAt(0));
  save(title, format, new Blob([bytes], {type: format === "svg" ? "image/svg+xml" : "image/png"}));
}
