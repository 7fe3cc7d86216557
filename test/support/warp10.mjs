import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { COMMONS_LANG, WARP10_JAR, WARP10_SHIM } from '../../scripts/engines.mjs';
import { findTool } from '../../scripts/tools.mjs';
import { cleanUp, freePort, shared, stopProcess, tempFolder } from './resources.mjs';

/** A real Warp 10. It listens on loopback, and calls nobody. */
export const warp10 = shared(async () => {
  const [folder, port] = [tempFolder(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  const key = (digits) => `hex:${'5a'.repeat(digits / 2)}`;
  const settings = {
    'standalone.host': '127.0.0.1',
    'standalone.port': port,
    'in.memory': true,
    'in.memory.chunked': false,
    'in.memory.depth': 3_600_000_000_000,
    'warp10.telemetry': false,
    'warpfleet.macros.repos': 'none',
    'warp.timeunits': 'us',
    'warp.plasma.disable': true,
    'warp.mobius.disable': true,
    'warp.streamupdate.disable': true,
    'warp.interactive.disable': true,
    'warpscript.maxops': 100_000,
    'warpscript.maxdepth': 1000,
    'ingress.websocket.maxmessagesize': 1_048_576,
    'plasma.frontend.websocket.maxmessagesize': 1_048_576,
    'warpscript.update.endpoint': `${url}/api/v0/update`,
    'warpscript.meta.endpoint': `${url}/api/v0/meta`,
    'warpscript.extension.token': 'io.warp10.script.ext.token.TokenWarpScriptExtension',
    'token.secret': 'tests',
    ...Object.fromEntries(['class', 'labels', 'token', 'app'].map((name) => [`warp.hash.${name}`, key(32)])),
    ...Object.fromEntries(['token', 'scripts'].map((name) => [`warp.aes.${name}`, key(64)])),
  };
  const file = join(folder, 'warp10.conf');
  writeFileSync(
    file,
    Object.entries(settings)
      .map(([name, value]) => `${name} = ${value}\n`)
      .join(''),
  );
  const opens = ['lang', 'util', 'math'].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`);
  const args = [
    ...opens,
    '-Dfile.encoding=UTF-8',
    '-Dorg.boon.write.to.final.string.fields=false',
    '-XX:TieredStopAtLevel=1',
    '-Xmx512m',
    '-cp',
    [WARP10_SHIM, COMMONS_LANG, WARP10_JAR].join(':'),
  ];
  const child = spawn(findTool('warp10'), [...args, 'io.warp10.standalone.Warp', file], { cwd: folder });
  cleanUp(() => stopProcess(child, 'SIGKILL'));
  let printed = '';
  for (const output of [child.stdout, child.stderr])
    output.on('data', (chunk) => (printed = (printed + chunk).slice(-3000)));

  const exec = async (body) => {
    const response = await fetch(`${url}/api/v0/exec`, { method: 'POST', body });
    if (!response.ok) throw new Error(response.headers.get('x-warp10-error-message'));
    return response.json();
  };
  let refusal;
  // It announces its start nowhere.
  for (let tries = 0; !(await exec('1').catch((error) => void (refusal = error))); tries++) {
    if (child.exitCode !== null || tries === 400) throw new Error(`Warp 10 did not start: ${refusal} ${printed}`);
    await delay(100);
  }
  const owner = '00000000-0000-4000-8000-000000000001';
  const token = async (type) => {
    const fields = `'id' 'x' 'type' '${type}' 'application' 'tests' 'applications' [ 'tests' ] 'ttl' 86400000`;
    const [made] = await exec(
      `{ ${fields} 'owner' '${owner}' 'producer' '${owner}' 'owners' [ '${owner}' ] 'producers' [ '${owner}' ] } 'tests' TOKENGEN`,
    );
    return made.token;
  };
  return { url, credentials: { readToken: await token('READ'), writeToken: await token('WRITE') } };
});
