import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { findTool } from '../../../scripts/tools.mjs';
import { certificate } from '../certificate.mjs';
import { uniqueId } from '../node-red.mjs';
import { Recorder } from '../recorder.mjs';
import { cleanUp, tempFolder } from '../resources.mjs';

/** Chromium, for which WhatsApp's host is the given local port and no other host exists. */
export function confinedBrowser(port) {
  const rules = `${port ? `MAP web.whatsapp.com 127.0.0.1:${port}, ` : ''}MAP * ~NOTFOUND`;
  const flags = `--host-resolver-rules="${rules}" --ignore-certificate-errors --no-proxy-server --disable-quic --no-sandbox`;
  const script = join(tempFolder(), 'browser');
  writeFileSync(script, `#!/bin/sh\nexec "${findTool('chromium')}" ${flags} "$@"\n`, { mode: 0o755 });
  return script;
}

/** Serves page.js in the place of WhatsApp Web. */
export async function startSite() {
  const sent = new Recorder('messages at the page');
  const pages = new Recorder('open pages');
  const { key, cert } = await certificate();
  const server = createServer({ key, cert }, async (request, response) => {
    if (request.url === '/commands') {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
      return pages.push(response);
    }
    if (request.url === '/event') sent.push((await json(request)).sent);
    const page = `<script type="module">${readFileSync(join(import.meta.dirname, 'page.js'))}</script>`;
    response.writeHead(200, { 'content-type': 'text/html' }).end(page);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => {
    server.closeAllConnections();
    server.close();
  });
  return {
    sent,
    pages,
    config: { id: uniqueId('site'), type: 'whatsapp-config', browserPath: confinedBrowser(server.address().port) },
    tell: async (command) => (await pages.atLeast(1)).at(-1).write(`data: ${JSON.stringify(command)}\n\n`),
  };
}

/** The running processes whose command line names an account's saved login: its client and its browser. */
export function processesOf(red, { id }) {
  const folder = join(red.userDir, 'herald/whatsapp', id);
  const commandLine = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    } catch {
      return '';
    }
  };
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => ({ pid: Number(pid), command: commandLine(pid) }))
    .filter(({ command }) => command.includes(`${folder}/`) || command.includes(`${folder}"`));
}

/** The end of a process that is not ours to wait for raises no event. */
export async function untilNoProcess(red, config) {
  for (let checks = 0; processesOf(red, config).length > 0; checks++) {
    if (checks === 300) throw new Error(`Still running: ${processesOf(red, config)[0]?.command}`);
    await delay(100);
  }
}
