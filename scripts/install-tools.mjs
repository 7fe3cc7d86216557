// Installs the missing test tools on Debian and Ubuntu, and names them elsewhere.
import { spawnSync } from 'node:child_process';
import { installNodeRed5 } from './node-red-5.mjs';
import { findTool, TOOLS, usesApt } from './tools.mjs';

const missing = () => Object.keys(TOOLS).filter((name) => !findTool(name));

function apt(...args) {
  const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
  if (process.getuid() !== 0) command.unshift('sudo', ...(process.stdin.isTTY ? [] : ['-n']));
  spawnSync(command[0], command.slice(1), { stdio: 'inherit' });
}

if (usesApt && missing().length > 0) {
  const packages = missing().flatMap((name) => TOOLS[name].packages);
  console.log(`Installing for the tests: ${packages.join(' ')}`);
  apt('update');
  apt('install', '-y', '--no-install-recommends', ...packages);
  for (const name of missing()) {
    try {
      TOOLS[name].install?.();
    } catch (error) {
      console.warn(`${name} could not be installed: ${error.message}`);
    }
  }
}

if (missing().length > 0) {
  const fatal = process.env.CI === 'true';
  console.warn(`Missing tools: ${missing().join(', ')}.${fatal ? '' : ' The suites that need them will be skipped.'}`);
  if (fatal) process.exit(1);
}

installNodeRed5();
