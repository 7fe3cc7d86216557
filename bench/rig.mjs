import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { certificate } from '../test/support/certificate.mjs';
import { NodeRed } from '../test/support/node-red.mjs';
import { cleanUp, freePort, ROOT } from '../test/support/resources.mjs';

const HOME = join(ROOT, '.cache/peers');
const PEERS = { 'node-red-node-email': '5.2.5', 'node-red-node-tail': '0.4.0' };
export const MIB = 2 ** 20;

export function installPeers() {
  if (Object.keys(PEERS).every((name) => existsSync(join(HOME, 'node_modules', name)))) return;
  mkdirSync(HOME, { recursive: true });
  writeFileSync(join(HOME, 'package.json'), JSON.stringify({ private: true, dependencies: PEERS }));
  execFileSync('npm', ['install', '--prefix', HOME, '--no-audit', '--no-fund', '--loglevel=error'], {
    stdio: 'inherit',
  });
}

/** A new Node-RED with Herald, or with a peer in its place. PROFILE names a folder for CPU profiles. */
export async function start(flow, { peer, ...options } = {}) {
  const red = new NodeRed({ ...(peer && { packages: { [peer]: join(HOME, 'node_modules', peer) } }), ...options });
  red.execArgv = [
    '--expose-gc',
    ...(process.env.PROFILE ? ['--cpu-prof', `--cpu-prof-dir=${process.env.PROFILE}`] : []),
  ];
  await red.start();
  await red.deploy([flow, { id: 'done', type: 'debug', active: false }]);
  return Object.assign(red, { done: red.received('done') });
}

export const fn = (id, func, ...outputs) => ({
  id,
  type: 'function',
  func,
  outputs: outputs.length,
  wires: outputs.map((to) => [to]),
});

/** Emits `msg.payload` small messages at once. */
export const burst = (to) =>
  fn(
    'burst',
    `return [Array.from({ length: msg.payload }, (_, n) => ({ topic: 'Reading ' + n, payload: 'The boiler is at ' + n + ' degrees.' }))];`,
    to,
  );

/** Passes every so-manyth message to `done`. */
export const counter = (every) =>
  fn(
    'count',
    `const n = (context.get('n') ?? 0) + 1; context.set('n', n); return n % ${every} === 0 ? { payload: n } : null;`,
    'done',
  );

export async function seconds(work) {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** The heap is read after a collection, so it shows what is kept. The peak includes garbage. */
export function memoryOf({ memory }) {
  return { 'MiB at the peak': memory.peak / MIB, 'MiB of heap': memory.heapUsed / MIB };
}

/** Counts arrivals. A server here does no more than that, so that it is not what gets measured. */
function tally() {
  const waiting = new Map();
  const arrivals = { count: 0, add: () => waiting.get(++arrivals.count)?.() };
  return Object.assign(arrivals, {
    reach: (count) => new Promise((resolve) => (arrivals.count >= count ? resolve() : waiting.set(count, resolve))),
  });
}

export async function smtpSink(port) {
  const [arrivals, { key, cert }] = [tally(), await certificate()];
  const server = new SMTPServer({
    key,
    cert,
    secure: true,
    disableReverseLookup: true,
    closeTimeout: 1,
    onAuth: ({ username }, _session, callback) => callback(null, { user: username }),
    onData: (stream, _session, callback) => stream.on('end', () => (arrivals.add(), callback())).resume(),
  });
  port ??= await freePort();
  await once(server.on('error', () => {}).listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
  cleanUp(() => new Promise((resolve) => server.close(resolve)));
  return { ...arrivals, port };
}

export async function httpSink(port) {
  const arrivals = tally();
  const server = createServer((request, response) =>
    request.on('end', () => (arrivals.add(), response.end('ok'))).resume(),
  );
  port ??= await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  cleanUp(() => server.close().closeAllConnections());
  return { ...arrivals, port };
}

export const LOGIN = { userid: 'herald@example.test', password: 'for the benchmark' };

export const mailOut = (port) => [
  {
    id: 'account',
    type: 'email-config',
    smtpHost: '127.0.0.1',
    smtpPort: port,
    smtpSecurity: 'tls',
    credentials: LOGIN,
  },
  { id: 'out', type: 'email-out', config: 'account', to: 'ops@example.test', queue: 10 },
];

export const hookOut = (port) => [
  { id: 'account', type: 'herald-slack-config', credentials: { webhookUrl: `http://127.0.0.1:${port}/hook` } },
  { id: 'out', type: 'herald-slack-out', config: 'account', queue: 10 },
];
