// npm run soak [-- --seed 7 --rounds 100 --postgres]
import { parseArgs } from 'node:util';

// An outage's pause can last a minute.
process.env.HERALD_TEST_PATIENCE ??= '180000';
const { emptyDatabase } = await import('../test/support/databases.mjs');
const { releaseAll } = await import('../test/support/resources.mjs');
const { soak } = await import('../test/support/soak.mjs');

const options = {
  seed: { type: 'string', default: '1' },
  rounds: { type: 'string', default: '50' },
  postgres: { type: 'boolean' },
};
const { seed, rounds, postgres } = parseArgs({ options }).values;
try {
  console.log(
    await soak({
      seed: Number(seed),
      rounds: Number(rounds),
      databaseUrl: postgres ? await emptyDatabase() : undefined,
      say: console.log,
    }),
  );
} finally {
  await releaseAll();
}
