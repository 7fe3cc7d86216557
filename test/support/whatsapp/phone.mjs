import { copyFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { uniqueId } from '../node-red.mjs';
import { Recorder } from '../recorder.mjs';
import { cleanUp } from '../resources.mjs';
import { startTcpServer } from '../tcp.mjs';

const OWN = '15550100000@c.us';
const CHAT_ID = /^(\d+@c\.us|\d+@lid|\d+(-\d+)?@g\.us)$/;

/** Puts a package in the user folder, where Herald looks for whatsapp-web.js first. */
export function installLibrary(red, manifest, source) {
  const folder = join(red.userDir, 'node_modules/whatsapp-web.js');
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'package.json'),
    JSON.stringify({ name: 'whatsapp-web.js', main: 'index.cjs', ...manifest }),
  );
  if (source) writeFileSync(join(folder, 'index.cjs'), source);
  else copyFileSync(join(import.meta.dirname, 'scripted-library/index.cjs'), join(folder, 'index.cjs'));
  cleanUp(() => rmSync(folder, { recursive: true }));
}

/** Clicks a button of the config dialog, and gives the session's state. */
export async function sessionAction(red, config, action) {
  const answer = await (
    await red.post('herald/whatsapp/session', { id: config.id, action, properties: config })
  ).json();
  return answer.data ?? answer;
}

/** The far side of the scripted library: WhatsApp and a phone. A test replaces entries of `answers` to misbehave. */
export class Phone {
  launches = new Recorder('launches of the client');
  sent = new Recorder('messages at the phone');
  calls = new Recorder('calls of the client');
  /** Phone numbers by `@lid` id, and accounts by the number that people dial. */
  numbers = {};
  accounts = {};
  files = {};
  #messages = {};

  answers = {
    initialize: (folder, pid) => {
      this.login = join(folder, 'session', 'login');
      this.launches.push({ pid, folder });
      if (this.onLaunch) return this.onLaunch();
      if (existsSync(this.login)) this.logIn();
      else this.emit('qr', 'first-code');
    },
    getState: () => 'CONNECTED',
    getNumberId: (digits) =>
      this.accounts[digits] === null ? null : { _serialized: this.accounts[digits] ?? `${digits}@c.us` },
    getContactLidAndPhone: ([lid]) => [{ lid, pn: this.numbers[lid] }],
    getChats: () => [
      { isGroup: true, name: 'On <b>call</b>', id: { _serialized: '15550100001-1588300000@g.us' } },
      { isGroup: false, name: 'Ada', id: { _serialized: '15550100001@c.us' } },
    ],
    sendMessage: (to, content, options) => {
      if (!CHAT_ID.test(to)) throw new Error('wid error: invalid wid');
      if (options.sendSeen !== false) throw new Error("Cannot read properties of undefined (reading 'markedUnread')");
      this.sent.push({ to, content, options });
      return this.receive(OWN, content.data ? (options.caption ?? '') : content, { fromMe: true, to });
    },
    getMessageById: (id) => this.#messages[id],
    downloadMedia: (id) => {
      if (!this.files[id]) throw new Error('r');
      return this.files[id];
    },
    logout: () => {},
  };

  static async attach(red) {
    const phone = new Phone();
    const { port } = await startTcpServer((socket) => {
      phone.socket = socket;
      const lines = createInterface({ input: socket }).on('error', () => {});
      lines.on('line', async (line) => {
        const { id, method, args } = JSON.parse(line);
        phone.calls.push(method);
        const answer = await (async () => ({ result: await phone.answers[method](...args) }))().catch(
          ({ message }) => ({ error: message }),
        );
        socket.write(`${JSON.stringify({ id, ...answer })}\n`);
      });
    });
    installLibrary(red, { version: '1.34.7', controlPort: port });
    return phone;
  }

  /** Any program will do for a browser, since the scripted library starts none. */
  config(changes) {
    return { id: uniqueId('web'), type: 'whatsapp-config', browserPath: process.execPath, ...changes };
  }

  tell(what) {
    this.socket.write(`${JSON.stringify(what)}\n`);
  }

  emit(event, argument) {
    this.tell({ event, argument });
  }

  logIn() {
    mkdirSync(join(this.login, '..'), { recursive: true });
    writeFileSync(this.login, '');
    this.emit('authenticated');
    this.emit('ready');
  }

  /** Emits a message whose id has the form of today's WhatsApp Web. */
  receive(from, body, { fromMe = false, to = OWN, file, rawData, ...more } = {}) {
    const key = { fromMe, remote: fromMe ? to : from, id: uniqueId('3A') };
    const id = { ...key, $1: Object.values(key).join('_') };
    const data = {
      id,
      from,
      to,
      fromMe,
      body,
      type: 'chat',
      timestamp: 1767261600,
      rawData: { notifyName: 'Ada', ...rawData },
      ...more,
    };
    this.#messages[id.$1] = data;
    if (file) this.files[id.$1] = file;
    this.emit('message_create', data);
    return data;
  }
}
