// npm run bench [-- --runs 3 mail logs …]. docs/performance.md gives the method.
import { existsSync, readFileSync } from 'node:fs';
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

/** Processor time so far, on Linux. What a virtual machine's host withholds makes every timing worthless. */
function processorTime() {
  if (!existsSync('/proc/stat')) return undefined;
  const [user, nice, system, , , , , withheld] = readFileSync('/proc/stat', 'utf8').match(/\d+/g).map(Number);
  return { wanted: user + nice + system + withheld, withheld };
}

function warnIfStarved(before) {
  const after = processorTime();
  const share = after && (after.withheld - before.withheld) / (after.wanted - before.wanted);
  if (share > 0.05) console.log(`  NOISY  the host withheld ${Math.round(share * 100)}% of the processor time`);
}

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
    const [benchmark, before] = [BENCHMARKS[name], processorTime()];
    console.log(`\n${name}: ${benchmark.title}`);
    for (const [what, value, relation, goal] of benchmark.goals(...(await measure(benchmark)))) {
      const met = relation === 'at least' ? value >= goal : value <= goal;
      console.log(`  ${met ? 'met   ' : 'MISSED'} ${what}: ${shown(value)} (${relation} ${goal})`);
    }
    warnIfStarved(before);
  }
} finally {
  await releaseAll();
}
