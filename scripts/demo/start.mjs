// Runs Node-RED on loopback with Herald, a demo flow and a local inbox. Its user folder is .demo/.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { startInbox } from './inbox.mjs';

const root = join(import.meta.dirname, '../..');
const userDir = process.env.HERALD_DEMO_DIR ?? join(root, '.demo');

function prepareUserFolder() {
  const link = join(userDir, 'node_modules', JSON.parse(readFileSync(join(root, 'package.json'))).name);
  mkdirSync(dirname(link), { recursive: true });
  rmSync(link, { force: true });
  symlinkSync(root, link, 'junction');
  const flows = join(userDir, 'flows.json');
  if (!existsSync(flows)) copyFileSync(join(import.meta.dirname, 'flows.json'), flows);
}

/** The user may well have a Node-RED of their own on 1880. */
async function firstFreePort(port) {
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return firstFreePort(port + 1);
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

function openBrowser(url) {
  if (!process.stdout.isTTY || process.env.CI) return;
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform] ?? 'xdg-open';
  // Without a desktop, the printed address serves.
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

prepareUserFolder();
const port = await firstFreePort(Number(process.env.PORT ?? 1880));
const url = `http://127.0.0.1:${port}`;
const smtpPort = await startInbox((mail) => {
  console.log(`\nMail for ${mail.to}: ${mail.subject}\n${mail.text ?? ''}`);
  const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(mail) };
  fetch(`${url}/inbox`, post).catch((error) => console.warn(`The flow did not take the mail: ${error.message}`));
});

const options = ['--userDir', userDir, '--settings', join(import.meta.dirname, 'settings.cjs'), '--port', port];
const nodeRed = spawn(process.execPath, [join(root, 'node_modules/node-red/red.js'), ...options], {
  env: { ...process.env, HERALD_DEMO_SMTP_PORT: smtpPort },
  stdio: ['ignore', 'pipe', 'inherit'],
});
createInterface({ input: nodeRed.stdout }).on('line', (line) => {
  console.log(line);
  if (!line.includes('Server now running')) return;
  console.log(`\nHerald's demo is at ${url}. Click the inject button; the mail shows here and at ${url}/inbox.\n`);
  openBrowser(url);
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => nodeRed.kill('SIGTERM'));
nodeRed.on('exit', (code) => process.exit(code ?? 0));
