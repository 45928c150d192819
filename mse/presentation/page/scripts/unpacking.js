// The study and the charting library, as packing.py packed them.

async function inflated(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Gives the array its `parts`, one for each place on its first axis, and drops that axis's length.
async function unpack(array) {
  const planes = await inflated(array.packed), Type = array.width === 8 ? Float64Array : Float32Array;
  const count = planes.length / array.width, bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < array.width; plane++)
    for (let at = 0; at < count; at++) bytes[at * array.width + plane] = planes[plane * count + at];
  const values = new Type(bytes.buffer), [parts, ...shape] = array.shape, size = count / parts;
  array.shape = shape;
  array.parts = range(parts).map(part => values.subarray(part * size, (part + 1) * size));
  delete array.packed;
}

// One procedure's part of an array. A lone part is shared by them all.
const partOf = (array, procedure) => array.parts[array.parts.length > 1 ? procedure : 0];

async function readStudy() {
  const arrays = [];
  const found = JSON.parse(byId("study").textContent, (_, value) => {
    if (value?.packed) arrays.push(value);
    return value ?? NaN;
  });
  await Promise.all(arrays.map(unpack));
  return found;
}

// The page's policy names the library by its hash, so no other text could run in its place.
async function loadCharts() {
  const script = make("script", new TextDecoder().decode(await inflated(byId("charts").textContent)));
  document.head.append(script);
  script.remove();
}
