// npm run bench [-- --runs 3 mail logs …]. docs/performance.md gives the method.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';

process.env.HERALD_TEST_PATIENCE ??= '1200000';
const { releaseAfterTest, releaseAll, startTest } = await import('../test/support/resources.mjs');
const { installPeers } = await import('./rig.mjs');
const BENCHMARKS = Object.assign(
  {},
  ...(await Promise.all(['sending', 'reading', 'growth', 'overheads'].map((name) => import(`./${name}.mjs`)))),
);

const { values, positionals } = parseArgs({ options: { runs: { type: 'string' } }, allowPositionals: true });
const unknown = positionals.filter((name) => !BENCHMARKS[name]);
if (unknown.length > 0) throw new Error(`There is no ${unknown}. Choose from: ${Object.keys(BENCHMARKS).join(', ')}.`);

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
const shown = (number) => Number(number.toPrecision(3)).toLocaleString('en-US');

async function measure({ sides, runs = 3 }) {
  const results = Object.fromEntries(Object.keys(sides).map((side) => [side, []]));
  // In turn, so that whatever else the machine is doing falls on all sides alike.
  for (let run = 0; run < Number(values.runs ?? runs); run++) {
    for (const [side, work] of Object.entries(sides)) {
      startTest();
      results[side].push(await work().finally(releaseAfterTest));
    }
  }
  return Object.entries(results).map(([side, list]) => {
    const figures = Object.keys(list[0]).map((name) => [name, list.map((result) => result[name])]);
    const line = figures.map(
      ([name, all]) => `${shown(median(all))} ${name} (${shown(Math.min(...all))} to ${shown(Math.max(...all))})`,
    );
    console.log(`  ${side}: ${line.join('; ')}`);
    return Object.fromEntries(figures.map(([name, all]) => [name, median(all)]));
  });
}

installPeers();
console.log(`Node.js ${process.version}, ${cpus().length} × ${cpus()[0].model}. Medians, with the range.`);
try {
  for (const name of positionals.length > 0 ? positionals : Object.keys(BENCHMARKS)) {
    const benchmark = BENCHMARKS[name];
    console.log(`\n${name}: ${benchmark.title}`);
    for (const [what, value, relation, goal] of benchmark.goals(...(await measure(benchmark)))) {
      const met = relation === 'at least' ? value >= goal : value <= goal;
      console.log(`  ${met ? 'met   ' : 'MISSED'} ${what}: ${shown(value)} (${relation} ${goal})`);
    }
  }
} finally {
  await releaseAll();
}
