import type { Answers } from "./attempt";

const HELPERS = `
  const dot = (a, b) => { let s = 0; for (const i in a) s += a[i] * b[i]; return s; };
  const tiles = (rows) => Array.from({ length: Math.ceil(rows / 128) }, (_, t) => [t * 128, Math.min(128, rows - t * 128)]);`;
const DROPS_LAST_TILE: Answers["slips"][number] = [/last tile was dropped/, ["Math.ceil", "Math.floor"]];

export const CORE_ANSWERS: Record<string, Answers> = {
  "ragged-tiles": {
    right: `${HELPERS} export function scaleChannels(core, x, gamma, out) {
      const g = core.load(gamma, 0, 1)[0];
      for (const [at, n] of tiles(x.rows).reverse()) {
        const tile = core.load(x, at, n);
        for (const row of tile) g.forEach((factor, c) => { row[c] *= factor; });
        core.store(out, at, tile);
      }
    }`,
    slips: [
      DROPS_LAST_TILE,
      [
        /`gamma` is loaded again/,
        ["const g = core.load(gamma, 0, 1)[0];", ""],
        ["g.forEach", "core.load(gamma, 0, 1)[0].forEach"],
      ],
      [
        /loaded twice/,
        [
          "[t * 128, Math.min(128, rows - t * 128)]",
          "[Math.max(0, Math.min(t * 128, rows - 128)), Math.min(128, rows)]",
        ],
      ],
    ],
  },

  "tiled-matmul": {
    right: `${HELPERS} export function matmul(core, x, weight, out) {
      for (const [at, n] of tiles(x.rows)) {
        const tokens = core.load(x, at, n);
        const result = tokens.map(() => new Float32Array(weight.rows));
        for (let w = 0; w < weight.rows; w++) {
          const [row] = core.load(weight, w, 1);
          tokens.forEach((token, t) => { result[t][w] = dot(row, token); });
        }
        core.store(out, at, result);
      }
    }`,
    slips: [
      DROPS_LAST_TILE,
      [
        /`x` is loaded again/,
        ["const tokens = core.load(x, at, n)", "const tokens = Array(n).fill(0)"],
        ["tokens.forEach", "core.load(x, at, n).forEach"],
      ],
      [
        /weights are loaded too often/,
        ["of tiles(x.rows)", "of Array.from({ length: x.rows }, (_, t) => [t, 1])"],
      ],
    ],
  },

  "expert-batching": {
    right: `${HELPERS} export function experts(core, x, weights, out, choices) {
      const tokens = core.load(x, 0, x.rows);
      const sums = choices.map(() => Array(out.cols).fill(0));
      for (let e = 0; e < weights.rows / out.cols; e++) {
        const mine = [...choices.keys()].filter((t) => choices[t].includes(e));
        if (mine.length === 0) continue;
        const load = () => core.load(weights, e * out.cols, out.cols), matrix = load();
        for (const t of mine) matrix.forEach((row, c) => { sums[t][c] += dot(row, tokens[t]); });
      }
      core.store(out, 0, sums);
    }`,
    slips: [
      [/first choice/, ["choices[t].includes(e)", "choices[t][0] === e"]],
      [/overwrites/, ["sums[t][c] +=", "sums[t][c] ="]],
      [/tokens are loaded more than once/, ["tokens[t]", "core.load(x, t, 1)[0]"]],
      [/again for each token/, [", matrix = load()", ""], ["matrix.forEach", "load().forEach"]],
      [/Idle experts/, ["if (mine.length === 0) continue;", ""]],
    ],
  },

  "fuse-gate": {
    right: `${HELPERS} const silu = (v) => v * (1 / (1 + Math.E ** -v));
    export function gated(core, gate, up, out) {
      for (const [at, n] of tiles(out.rows)) {
        const u = core.load(up, at, n), g = core.load(gate, at, n);
        core.store(out, at, g.map((row, r) => row.map((v, c) => silu(v) * u[r][c])));
      }
    }`,
    slips: [
      DROPS_LAST_TILE,
      [/SiLU was lost/, ["silu(v) * u", "v * u"]],
      [/after the product/, ["silu(v) * u[r][c]", "silu(v * u[r][c])"]],
      [
        /goes out to HBM/,
        ["core.store(out, at, g", "core.store(out, at, g); core.store(out, at, core.load(out, at, n)"],
      ],
    ],
  },

  "fuse-add-norm": {
    right: `${HELPERS} export function addNorm(core, x, residual, gamma, sum, out) {
      const g = core.load(gamma, 0, 1)[0];
      const norm = (row) => row.map((v, c) => g[c] * v * (dot(row, row) / row.length + 1e-6) ** -0.5);
      for (const [at, n] of tiles(x.rows)) {
        const a = core.load(x, at, n), b = core.load(residual, at, n);
        const added = a.map((row, r) => row.map((v, c) => v + b[r][c]));
        core.store(sum, at, added);
        core.store(out, at, added.map(norm));
      }
    }`,
    slips: [
      DROPS_LAST_TILE,
      [/never stored\. The residual/, ["core.store(sum, at, added);", ""]],
      [/normalised by itself/, ["added.map(norm)", "a.map(norm)"]],
      [/stored in `sum` too/, ["at, added)", "at, added.map(norm))"]],
      [/loaded back/, ["added.map(norm)", "core.load(sum, at, n).map(norm)"]],
      [/`gamma` is loaded again/, ["const a =", "core.load(gamma, 0, 1); const a ="]],
    ],
  },
};
