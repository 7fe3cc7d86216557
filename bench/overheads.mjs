import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Pool } from 'undici';
import { NodeRed } from '../test/support/node-red.mjs';
import { tempFolder } from '../test/support/resources.mjs';
import { setUpStaff } from '../test/support/staff.mjs';
import { article, tectonicEnv, textOf } from '../test/support/tectonic.mjs';
import { MIB, seconds, start } from './rig.mjs';

const DOCUMENTS = 10;
const page = (name) => article(`\\section{Report} The boiler of ${name} is warm.`);

async function compiling(compile) {
  let pdf = await compile();
  const time = await seconds(async () => {
    for (let n = 0; n < DOCUMENTS; n++) pdf = await compile();
  });
  assert.equal(textOf(pdf), '1 Report The boiler of Porto is warm. 1');
  return { 'ms each': (time / DOCUMENTS) * 1000 };
}

export const pdf = {
  title: 'a one-page PDF, repeated',
  sides: {
    async Herald() {
      const red = await start(
        { id: 'pdf', type: 'latex-pdf', template: page('{{ payload }}'), wires: [['done']] },
        { env: tectonicEnv() },
      );
      return compiling(async () => (red.send('pdf', { payload: 'Porto' }), (await red.done.next()).payload));
    },
    tectonic() {
      const [cwd, env] = [tempFolder(), tectonicEnv()];
      writeFileSync(join(cwd, 'a.tex'), page('Porto'));
      return compiling(() => {
        execFileSync(env.HERALD_TECTONIC, ['--bundle', env.HERALD_TECTONIC_BUNDLE, 'a.tex'], {
          cwd,
          env,
          stdio: 'ignore',
        });
        return readFileSync(join(cwd, 'a.pdf'));
      });
    },
  },
  goals: (herald, plain) => [['times the command', plain['ms each'] / herald['ms each'], 'at least', 1.5]],
};

async function requesting(guarded) {
  const red = await start([
    { id: 'staff', type: 'herald-staff-config' },
    { id: 'in', type: 'http in', method: 'get', url: '/report', wires: [[guarded ? 'guard' : 'answer']] },
    {
      id: 'guard',
      type: 'herald-staff-auth',
      config: 'staff',
      permissions: 'reports.view',
      wires: [['answer'], ['answer']],
    },
    { id: 'answer', type: 'http response' },
  ]);
  const { token } = await (await setUpStaff(`${red.url}/staff`)).hire('clerk', { permissions: ['reports.view'] });
  const pool = new Pool(red.url, { connections: 10 });
  const client = async () => {
    for (let n = 0; n < 1000; n++) {
      const { statusCode, body } = await pool.request({
        path: '/report',
        method: 'GET',
        headers: { authorization: `Bearer ${token}` },
      });
      await body.dump();
      assert.equal(statusCode, 200);
    }
  };
  const round = () => seconds(() => Promise.all(Array.from({ length: 10 }, client)));
  await round();
  return { 'a second': 10_000 / (await round().finally(() => pool.close())) };
}

export const guard = {
  title: 'an HTTP route, 10 clients',
  sides: { guarded: () => requesting(true), unguarded: () => requesting(false) },
  goals: (guarded, open) => [['of the unguarded', guarded['a second'] / open['a second'], 'at least', 0.7]],
};

async function starting(options) {
  const red = Object.assign(new NodeRed(options), { execArgv: ['--expose-gc'] });
  await red.start();
  await red.stop();
  const time = await seconds(() => red.start());
  return { ms: time * 1000, MiB: (await red.inspect()).memory.rss / MIB };
}

export const startup = {
  title: 'a start until the flows run',
  runs: 9,
  sides: { 'with Herald unused': () => starting(), 'Node-RED alone': () => starting({ packages: {} }) },
  goals: (herald, alone) => [
    ['ms more', herald.ms - alone.ms, 'at most', 150],
    ['MiB more', herald.MiB - alone.MiB, 'at most', 15],
  ],
};
