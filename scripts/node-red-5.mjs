// Node-RED 5 with a Node.js of its own, in a folder apart, so that the main suite stays on the system's Node.js.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const home = join(import.meta.dirname, '../.cache/node-red-5');
const platform = { darwin: 'bin-darwin', win32: 'win' }[process.platform] ?? process.platform;
const runtime = `node-${process.arch === 'x64' ? platform.replace('bin-', '') : platform}-${process.arch}`;
const marker = join(home, 'installed');

export const NODE_RED_5 = { home, execPath: join(home, 'node_modules', runtime, 'bin/node') };

export function installNodeRed5() {
  if (existsSync(marker)) return;
  console.log('Installing Node-RED 5 and Node.js 22 for the tests');
  mkdirSync(home, { recursive: true });
  writeFileSync(join(home, 'package.json'), JSON.stringify({ dependencies: { 'node-red': '5', [runtime]: '22' } }));
  execFileSync('npm', ['install', '--prefix', home, '--no-audit', '--no-fund', '--loglevel=error'], {
    stdio: 'inherit',
  });
  writeFileSync(marker, '');
}
