export const EXAMPLE_CELLS = [
  {
    name: "Load on each expert",
    source: `const rows = choices.filter(({ layer }) => layer === selection.layer);

Plot.plot({
  width,
  height: 220,
  title: \`Router weight given to each expert in layer \${selection.layer}\`,
  x: { type: "linear", domain: [-0.5, config.experts - 0.5] },
  marks: [Plot.ruleX(rows, Plot.groupX({ y: "sum" }, { x: "expert", y: "weight", stroke: "var(--main)", strokeWidth: 4 }))],
});`,
  },
  {
    name: "A tensor as a picture",
    source: `const { rows, cols, data } = tensor("output");

Plot.plot({
  width,
  height: 260,
  title: \`The residual stream after layer \${selection.layer}\`,
  x: { label: "Channel" },
  y: { label: "Token", reverse: true },
  color: { scheme: "BuRd", legend: true },
  marks: [Plot.raster(data, { width: cols, height: rows, imageRendering: "pixelated" })],
});`,
  },
  {
    name: "Call a kernel",
    source: `const logits = tensor("routerLogits");
const shares = kernels.createMatrix(logits.rows, logits.cols);
kernels.softmax(shares, logits);

// How unsure the router is of each token.
tokens.map((text, token) => {
  const row = kernels.row(shares, token);
  return { text, bits: -row.reduce((sum, p) => (p > 0 ? sum + p * Math.log2(p) : sum), 0) };
});`,
  },
  {
    name: "The open trace",
    source: `const { expertCount, layers } = openTrace;

layers.map(({ layer, experts, loads }) => {
  // A file of totals has loads, and no tokens.
  const counts = loads ?? new Float64Array(expertCount);
  for (const expert of experts) if (expert < expertCount) counts[expert]++;
  const most = Math.max(...counts);
  return { layer, busiest: counts.indexOf(most), load: most, idle: counts.filter((n) => n === 0).length };
});`,
  },
];
